"""The pixels to be divided: their peaks, and a few coordinates of their composition."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tofpeak.imaging.factorize.moments import gram_matrix, principal_axes
from tofpeak.imaging.factorize.rank import fit_analog_noise
from tofpeak.imaging.factorize.scaling import FAINT_PEAK, magnitudes
from tofpeak.imaging.sparse import Matrix, neighbour_pairs, sparse_rows, tile_labels
from tofpeak.types.base import Bools, Floats

_MOST_AXES = 12
_PIXELS_AN_AXIS = 8  # so that a region of a small image can show its own covariance
_STEP_BINS = 8
_OVERDISPERSED = 1.3  # a smaller excess over counting noise may be an error of its estimate
_SPARSE = 0.7  # the share of values that are not zero
_BRIGHT = 500  # ions a pixel, past which real regions scatter more than counting explains


@dataclass(frozen=True, eq=False)
class Pixels:
    """`table` is [pixel, peak] in ions, or their like in noise, and `total` its rows' sums.

    `coordinates` [pixel, axis] place each composition along the main axes of variation, with a
    noise whose variance is about 1 / `weight`. `voids` is what `find_voids` gives.
    """

    table: Matrix
    present: Bools
    counted: bool
    total: Floats
    coordinates: Floats
    weight: Floats
    voids: Floats | None


@dataclass(frozen=True, eq=False)
class Noise:
    """Each peak's variance over its mean, whether that tells all, and how many axes beat it."""

    gain: Floats
    counted: bool
    axes: int


def measure_noise(table: Matrix, present: Bools, ion: float | None) -> Noise:
    """Few ions are taken for counts even if their pulse heights vary. Many never quite are."""
    rank, gain = fit_analog_noise(table, present)
    sums = magnitudes(table).sum(axis=0)
    if ion:
        gain = np.where(gain > _OVERDISPERSED * ion, gain, ion)
    is_poisson = ion is not None and sums @ gain < _OVERDISPERSED * ion * sums.sum()
    is_sparse = table.nnz < _SPARSE * present.sum() * len(gain)
    is_faint = (sums / gain).sum() < _BRIGHT * present.sum()
    counted = bool((is_poisson or is_sparse) and is_faint and table.data.min() >= 0)
    return Noise(gain, counted, _MOST_AXES if counted else min(rank + 1, _MOST_AXES))


def binned(table: Matrix, present: Bools, side: int) -> tuple[Matrix, Bools]:
    """Square tiles of pixels, added up."""
    if side == 1:
        return table, present
    labels, grid = tile_labels(present.shape, side)
    place = labels, np.arange(len(labels), dtype=np.int32)
    adder = sparse.csr_array((np.ones(len(labels)), place), (grid[0] * grid[1], len(labels)))
    return sparse_rows(adder @ table), np.bincount(labels, present.ravel()).reshape(grid) > 0


def find_filters(table: Matrix, noise: Noise) -> Floats:
    """[peak, axis]: from a pixel's ions to the principal axes of composition, about its mean."""
    total, sizes = _totals(table), magnitudes(table).sum(axis=0)
    mean = table.sum(axis=0) / total.sum()
    scale = np.sqrt(total.sum() / sizes.clip(FAINT_PEAK * sizes.mean()))
    # Rows of x / √total are compositions, each weighted by its total.
    gram = gram_matrix(table, np.sqrt(_per_total(total)), scale)
    axes = principal_axes(gram - total.sum() * np.outer(mean * scale, mean * scale))[1]
    count = min(noise.axes, len(mean) - 1, np.count_nonzero(total) // _PIXELS_AN_AXIS)
    filters = axes[:, : max(count, 1)] * scale[:, None]
    return np.asarray(filters - mean @ filters)


def describe_pixels(
    table: Matrix, present: Bools, filters: Floats, noise: Noise, voids: Floats | None
) -> Pixels:
    total = _totals(table)
    coordinates, seen = (
        table @ filters * _per_total(total)[:, None],
        (total > 0).reshape(present.shape),
    )
    weight = total if noise.counted else _precision(coordinates, total, seen)
    return Pixels(table, present, noise.counted, total, coordinates, weight, voids)


def _totals(table: Matrix) -> Floats:
    """Where a baseline was taken out, a faint pixel's sum may be near 0, or below."""
    return np.asarray(np.maximum(table.sum(axis=1), 0.2 * magnitudes(table).sum(axis=1)))


def _per_total(total: Floats) -> Floats:
    return np.asarray(np.divide(1, total, out=np.zeros(len(total)), where=total > 0))


def _precision(coordinates: Floats, total: Floats, seen: Bools) -> Floats:
    """total^γ, with γ from how much more the dim neighbours differ than the bright ones.

    It is 0 for noise that is a share of the signal, 1 for shot noise and 2 for a constant one.
    """
    first, second = neighbour_pairs(seen)
    steps = ((coordinates[first] - coordinates[second]) ** 2).sum(axis=1)
    level, power = -np.log(1 / total[first] + 1 / total[second]), 0.0
    if len(steps) >= 4 * _STEP_BINS and np.median(steps) > 0:
        parts = np.array_split(np.argsort(level, kind="stable"), _STEP_BINS)
        x = np.array([np.median(level[part]) for part in parts])
        y = np.log([np.median(steps[part]) + 1e-6 * np.median(steps) for part in parts])
        x -= x.mean()
        power = float(np.clip(-(x @ y) / (x @ x + 0.05), 0, 2))
    weight = (total / np.median(total[total > 0])) ** power * (total > 0)
    noise = np.median(steps / (1 / weight[first] + 1 / weight[second])) if len(steps) else 0.0
    spread = (weight @ coordinates**2).sum() / seen.sum()
    # Rounding to 32 bits must not pass for structure in an image without noise.
    return np.asarray(weight * coordinates.shape[1] / max(noise, 1e-4 * spread, 1e-100))
