"""Normalisation and weights for a table of pixels by peaks, kept as sparse rows."""

import numpy as np
from scipy import sparse

from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats
from tofpeak.types.imaging.factorization import Scaling

# Of the mean sum. A fainter pixel or peak weighs no more than one that has this much, or else one
# ion of a rare mass in a dark pixel would outweigh real structure, and take a component for itself.
FAINT_PIXEL, FAINT_PEAK = 0.25, 0.01


def normalised(table: Matrix, scaling: Scaling) -> Matrix:
    """Each pixel divided by its total, if the scaling asks for that."""
    if not scaling.startswith("total"):
        return table
    return weighted(table, _reciprocal(_margins(table)[0]), np.ones(table.shape[1]))


def weights(table: Matrix, scaling: Scaling) -> tuple[Floats, Floats]:
    """The factors for rows and columns. An empty pixel has no Poisson weight.

    Keenan and Kotula (2004): a cell's variance is about its row's sum times its column's.
    """
    if not scaling.endswith("poisson"):
        return np.ones(table.shape[0]), np.ones(table.shape[1])
    by_pixel, by_peak = _margins(table)
    return _poisson_weight(by_pixel, FAINT_PIXEL), _poisson_weight(by_peak, FAINT_PEAK)


def _poisson_weight(sums: Floats, faint: float) -> Floats:
    floor = faint * sums.sum() / max(np.count_nonzero(sums), 1)
    return np.sqrt(_reciprocal(np.where(sums > 0, np.maximum(sums, floor), 0)))


def weighted(table: Matrix, row_weight: Floats, column_weight: Floats) -> Matrix:
    values = np.repeat(row_weight, np.diff(table.indptr))
    values *= table.data
    values *= column_weight[table.indices]
    return with_values(table, values)


def with_values(table: Matrix, values: Floats) -> Matrix:
    return sparse.csr_array((values, table.indices, table.indptr), table.shape)


def magnitudes(table: Matrix) -> Matrix:
    """Baseline subtraction leaves negative values, which are as noisy as positive ones."""
    return table if table.data.min() >= 0 else abs(table)


def _margins(table: Matrix) -> tuple[Floats, Floats]:
    sizes = magnitudes(table)
    return sizes @ np.ones(table.shape[1]), sizes.T @ np.ones(table.shape[0])


def _reciprocal(values: Floats) -> Floats:
    return np.asarray(np.divide(1, values, out=np.zeros(len(values)), where=values > 0))
