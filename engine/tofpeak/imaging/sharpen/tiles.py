"""A map of delays from the reference ions' medians, refined from coarse tiles to fine."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tofpeak.imaging.sharpen.medians import Probe
from tofpeak.imaging.sparse import tile_labels
from tofpeak.types.base import Floats, Progress

_LOCAL_SIGMAS = 2.0  # a patch of tiles must stand this far above its noise to be followed at all
# A tile size is used if its corrections, in χ², come to this much a tile and this much more.
# Noise alone gives about a hundredth of that.
_GAIN_PER_TILE, _GAIN_AT_LEAST = 0.1, 15.0


def map_delays(
    references: Sequence[Probe], zero_points: Floats, finest: int | None, progress: Progress
) -> tuple[Floats, int | None]:
    """Each pixel's delay as a share of flight time, and the finest tile that added anything.

    Each halving of the tiles corrects the map so far only as much as the new medians, with their
    neighbours, stand above the noise. A tile with few ions so keeps what its surroundings gave it.
    """
    shape = references[0].image.shape
    delay, used = np.zeros(shape), None
    sides = _tile_sides(finest or 1, max(shape))
    for done, side in enumerate(sides):
        progress(done / len(sides))
        residual, information = _residuals(references, zero_points, delay, side)
        if used is None and information.any():
            residual -= np.average(residual, weights=information)
        step = _shrunk(residual, information)
        enough = _GAIN_PER_TILE * np.count_nonzero(information) + _GAIN_AT_LEAST
        if (information * step**2).sum() > enough:
            delay, used = delay + _spread(step, information, side, shape), side
    return delay, used


def _tile_sides(finest: int, longest: int) -> list[int]:
    return [finest << level for level in range(12, 0, -1) if finest << level < longest] + [finest]


def _residuals(
    references: Sequence[Probe], zero_points: Floats, delay: Floats, side: int
) -> tuple[Floats, Floats]:
    """What the map leaves unexplained in each tile, averaged over the references."""
    labels, grid = tile_labels(references[0].image.shape, side)
    tiles = grid[0] * grid[1]
    total, information = np.zeros(tiles), np.zeros(tiles)
    for probe, zero in zip(references, zero_points, strict=True):
        medians, ions = probe.medians(labels, tiles), np.bincount(labels, probe.ions).clip(1)
        mapped = np.bincount(labels, probe.ions * delay.ravel()) / ions
        total += medians.information * (medians.delay - zero - mapped)
        information += medians.information
    return (total / information.clip(1e-300)).reshape(grid), information.reshape(grid)


def _shrunk(residual: Floats, information: Floats) -> Floats:
    """Wiener's τ² / (τ² + noise), with the true variance τ² taken from each 3 × 3 patch."""
    tiles = _patch_sums((information > 0).astype(float))
    excess = _patch_sums(information * residual**2) - tiles - _LOCAL_SIGMAS * np.sqrt(2 * tiles)
    signal_to_noise = information * excess.clip(0) / _patch_sums(information).clip(1e-300)
    return np.asarray(residual * signal_to_noise / (1 + signal_to_noise))


def _patch_sums(values: Floats) -> Floats:
    return np.asarray(ndimage.correlate(values, np.ones((3, 3)), mode="constant"))


def _spread(step: Floats, information: Floats, side: int, shape: tuple[int, int]) -> Floats:
    """From tile centres to pixels, linearly, ignoring tiles without ions."""
    places = (np.indices(shape) + 0.5) / side - 0.5
    seen = (information > 0).astype(float)
    total, weight = (
        ndimage.map_coordinates(a, places, order=1, mode="nearest") for a in (seen * step, seen)
    )
    return np.asarray(total / weight.clip(1e-9))
