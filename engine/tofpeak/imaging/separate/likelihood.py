"""Each pixel's ions shared among overlapping peaks by their Poisson likelihood."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from tofpeak.imaging.separate.segments import Segment
from tofpeak.imaging.sparse import Matrix, tile_labels
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints

_BINS_PER_FWHM = 5  # finer bins tell overlapping peaks apart no better
_TILE_IONS = 4  # smoothed over about 12 tiles, a neighbourhood then holds 50 ions or more
_SETTLED = 0.001  # the share of the weakest peak that may still change hands in a sweep
_MOST_SWEEPS = 30
# Learning a prior from the ions that it then assigns favours the brighter peak a little. Each
# peak's odds are tilted, up to this factor, to hold its sum at that of the total spectrum.
_MOST_TILT = 1.2
_STRAY = 1e-3  # the weight of the whole image's mixture, in ions: no peak is ever ruled out


def split_by_likelihood(
    counts: Matrix, segment: Segment, shape: tuple[int, int], ion_size: float, prior_ions: float
) -> tuple[Ints, Floats]:
    """The pixels that hold anything, and their intensities [pixel, peak] less the background."""
    rows, profiles, overall = _binned(counts, segment)
    pixels = np.flatnonzero(np.diff(rows.indptr))
    start = np.r_[rows.indptr[pixels], rows.nnz].astype(np.int64)
    ions, bins = rows.data.astype(np.float32) / np.float32(ion_size), rows.indices.astype(np.int32)
    labels, grid = tile_labels(shape, _tile_side(np.add.reduceat(np.abs(ions), start[:-1])))
    weighed = profiles * overall
    shares = (weighed / weighed.sum(axis=1, keepdims=True)).astype(np.float32)[bins]
    tile, sums = labels[pixels], np.zeros((len(pixels), len(overall)))
    around = np.tile(overall, (grid[0] * grid[1], 1))
    settled = _SETTLED * np.abs(ions).sum() * overall[:-1].min()
    before, tilt, due = np.zeros_like(around), np.ones(len(overall)), ions @ shares
    for _ in range(_MOST_SWEEPS):
        tiles = np.zeros_like(around)
        _sweep(start, bins, ions, tile, profiles * tilt, prior_ions * around, shares, sums, tiles)
        if np.abs(tiles - before)[:, :-1].sum(axis=0).max() < settled:
            break
        before, around = tiles, _mixture_around(tiles, grid, overall)
        tilt = (tilt * due / tiles.sum(axis=0).clip(1e-300)).clip(1 / _MOST_TILT, _MOST_TILT)
    return pixels, sums[:, :-1] * ion_size


def _binned(counts: Matrix, segment: Segment) -> tuple[Matrix, Floats, Floats]:
    """Rows of coarser bins, each source's profile over them, and its share of the whole."""
    step, channels = max(int(segment.fwhm / _BINS_PER_FWHM), 1), counts.shape[1]
    edges = np.r_[0:channels:step, channels]
    parts = counts.data, counts.indices, counts.indptr[edges]
    rows = sparse.csc_array(parts, (counts.shape[0], len(edges) - 1)).tocsr()
    rows.sum_duplicates()
    expected = np.add.reduceat(np.c_[segment.expected, segment.rest], edges[:-1])
    expected += 1e-12 * expected.max()  # so that an ion in any bin can have come from somewhere
    totals = expected.sum(axis=0)
    return rows, expected / totals, totals / totals.sum()


def _tile_side(ions: NDArray[np.float32]) -> int:
    """From the number of other ions that share a pixel with the typical ion."""
    company = np.dot(ions, (ions - 1).clip(0)) / ions.sum()
    return int(np.ceil(np.sqrt(_TILE_IONS / max(company, 1 / len(ions)))))


def _mixture_around(tiles: Floats, grid: tuple[int, int], overall: Floats) -> Floats:
    maps = tiles.clip(0).reshape(*grid, -1)
    near = ndimage.gaussian_filter(maps, 1, mode="constant", radius=2, axes=(0, 1))
    near = near.reshape(tiles.shape) + _STRAY * overall
    return np.asarray(near / (near @ np.ones(len(overall)))[:, None])


@kernel
def _sweep(
    start: Ints,
    bins: NDArray[np.int32],
    ions: NDArray[np.float32],
    tile: NDArray[np.int32],
    profiles: Floats,
    prior: Floats,
    shares: NDArray[np.float32],
    sums: Floats,
    tiles: Floats,
) -> None:
    """Update each ion's shares rₖ ∝ fₖ(bin) · (nₖ − rₖ + priorₖ), with nₖ its pixel's sums.

    This is the EM step for a Poisson mixture under a Dirichlet prior. Leaving the ion itself out
    of nₖ (Asuncion et al., 2009) stops a lone ion from confirming its own assignment.
    """
    sources = profiles.shape[1]
    odds = np.empty(sources)
    for pixel in range(len(tile)):
        for k in range(sources):
            total = 0.0
            for entry in range(start[pixel], start[pixel + 1]):
                total += ions[entry] * shares[entry, k]
            sums[pixel, k] = total
        for entry in range(start[pixel], start[pixel + 1]):
            own, total = min(ions[entry], 1.0), 0.0
            for k in range(sources):
                others = max(sums[pixel, k] - own * shares[entry, k], 0.0)
                odds[k] = profiles[bins[entry], k] * (others + prior[tile[pixel], k])
                total += odds[k]
            for k in range(sources):
                sums[pixel, k] += ions[entry] * (odds[k] / total - shares[entry, k])
                shares[entry, k] = odds[k] / total
        for k in range(sources):
            tiles[tile[pixel], k] += sums[pixel, k]
