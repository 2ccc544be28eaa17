"""Each pixel's ions shared among overlapping peaks by their Poisson likelihood."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from tofpeak.imaging.separate.segments import Segment, Split
from tofpeak.imaging.sparse import Matrix, tile_labels
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints

_TILE_IONS = 4  # smoothed over about 12 tiles, a neighbourhood then holds 50 ions or more
_SETTLED = 0.001  # the share of the weakest peak that may still change hands in a sweep
_MOST_SWEEPS = 30
# Learning a prior from the ions that it then assigns favours the brighter peak a little. Each
# peak's odds are tilted, up to this factor, to hold its sum at that of the total spectrum.
_MOST_TILT = 1.2
_STRAY = 1e-3  # the weight of the whole image's mixture, in ions: no peak is ever ruled out
_DEPTH_ROUNDS = 100
_DEPTH_PRIOR = 1.0  # ions of each source in a layer that are taken to follow all the others


def split_by_likelihood(
    counts: Matrix, segment: Segment, shape: tuple[int, int], ion_size: float, prior_ions: float
) -> Split:
    """The intensities of the voxels that hold anything, less the background."""
    layers = counts.shape[0] // (shape[0] * shape[1])
    rows, profiles, overall = _binned(counts, segment, layers)
    pixels = np.flatnonzero(np.diff(rows.indptr))
    start = np.r_[rows.indptr[pixels], rows.nnz].astype(np.int64)
    ions, bins = rows.data.astype(np.float32) / np.float32(ion_size), rows.indices.astype(np.int32)
    if layers > 1:
        table = np.bincount(bins, np.abs(ions), rows.shape[1]).astype(float).reshape(layers, -1)
        profiles = (_depth_profiles(table, profiles, overall)[:, None] * profiles).reshape(
            -1, len(overall)
        )
    shares = _find_shares(start, bins, ions, pixels, shape, profiles, overall, prior_ions)[:, :-1]
    voxel = np.repeat(pixels * layers, np.diff(start)) + bins // (rows.shape[1] // layers)
    first = np.flatnonzero(np.diff(voxel, prepend=-1))
    gather = sparse.csr_array(
        (ions, np.arange(len(ions), dtype=np.int32), np.r_[first, len(ions)].astype(np.int32))
    )
    # An ion of share r adds r to the counting variance, and r (1 − r) for its uncertain assignment.
    variances = abs(gather) @ (shares * (2 - shares)) * ion_size**2
    return Split(segment.peaks, voxel[first], gather @ shares * ion_size, variances)


def _find_shares(
    start: Ints,
    bins: NDArray[np.int32],
    ions: NDArray[np.float32],
    pixels: Ints,
    shape: tuple[int, int],
    profiles: Floats,
    overall: Floats,
    prior_ions: float,
) -> NDArray[np.float32]:
    """For each entry, the chance that its ions are of each peak, or last of the background."""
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
    return np.asarray(shares)


def _binned(counts: Matrix, segment: Segment, layers: int) -> tuple[Matrix, Floats, Floats]:
    """Pixels by the bins of each layer, each source's profile over the bins, and its share."""
    edges = segment.bin_edges()
    bins = len(edges) - 1
    pixel, layer = np.divmod(counts.indices, layers)
    column = layer * bins + np.repeat(
        np.arange(bins, dtype=np.int32), np.diff(counts.indptr[edges])
    )
    shape = counts.shape[0] // layers, layers * bins
    rows = sparse.coo_array((counts.data, (pixel, column)), shape).tocsr()
    expected = np.add.reduceat(np.c_[segment.expected, segment.rest.clip(0)], edges[:-1])
    expected += 1e-12 * expected.max()  # so that an ion in any bin can have come from somewhere
    totals = expected.sum(axis=0)
    return rows, expected / totals, totals / totals.sum()


def _depth_profiles(table: Floats, profiles: Floats, overall: Floats) -> Floats:
    """Each source's share in each layer, by EM on the ions [layer, bin] of the whole field."""
    common = (table.sum(axis=1, keepdims=True) + 1e-9) / table.sum()
    depth, weighed = common * np.ones(len(overall)), profiles * overall
    for _ in range(_DEPTH_ROUNDS):
        depth = depth * (table / (depth @ weighed.T) @ weighed) + _DEPTH_PRIOR * len(table) * common
        depth /= depth.sum(axis=0)
    return np.asarray(depth)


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
