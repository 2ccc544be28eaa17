"""Second moments of a sparse table: principal axes and autocorrelation factors."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from tofpeak.imaging.sparse import Matrix, neighbour_pairs
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError

_NULL_SPACE = 1e-10  # eigenvalues below this share of the largest are rounding error


def gram_matrix(table: Matrix, row_weight: Floats, column_weight: Floats) -> Floats:
    """SᵀS, where S is the table with its rows and columns multiplied by the weights."""
    rows, upper = np.arange(table.shape[0]), np.zeros((table.shape[1],) * 2)
    _add_products(table.indptr, table.indices, table.data, rows, rows, row_weight**2, upper)
    return np.asarray((upper + np.triu(upper, 1).T) * np.outer(column_weight, column_weight))


def principal_axes(gram: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues, largest first, and their eigenvectors as columns."""
    values, vectors = linalg.eigh(gram, driver="evd")
    return values[::-1].clip(0), vectors[:, ::-1]


def autocorrelation_factors(
    table: Matrix, used: Bools, covariance: Floats
) -> tuple[Floats, Floats]:
    """Switzer and Green's (1984) filters f, and the correlation of each between neighbours.

    They solve D f = 2 (1 − ρ) C f, where C is the covariance of the `used` pixels and D that of
    the differences between pixels side by side or one above the other.
    """
    first, second = neighbour_pairs(used)
    if not len(first):
        raise InputError("MAF needs neighbouring pixels that hold ions; use `method: pca`")
    lagged, degree = np.zeros_like(covariance), np.bincount(np.r_[first, second], None, used.size)
    _add_products(
        table.indptr, table.indices, table.data, first, second, np.ones(len(first)), lagged
    )
    differences = gram_matrix(table, np.sqrt(degree), np.ones(len(lagged))) - lagged - lagged.T
    variances, axes = principal_axes(covariance)
    kept = variances > _NULL_SPACE * variances[0]
    whiten = axes[:, kept] / np.sqrt(variances[kept])
    roughness, rotation = linalg.eigh(whiten.T @ differences @ whiten / len(first))
    return whiten @ rotation, 1 - roughness / 2


@kernel
def _add_products(
    start: NDArray[np.int32],
    column: NDArray[np.int32],
    value: Floats,
    first: Ints,
    second: Ints,
    weight: Floats,
    sums: Floats,
) -> None:
    """Add Σ w · x[first]ᵀ x[second]; of a row with itself, only the upper triangle."""
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        for i in range(start[a], start[a + 1]):
            line, factor = sums[column[i]], weight[pair] * value[i]
            for j in range(i if a == b else start[b], start[b + 1]):
                line[column[j]] += factor * value[j]
