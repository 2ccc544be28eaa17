"""Windows that hold different ions in different places, which would pass for one shifted ion.

A metal lies below the organic ion of its nominal mass. At the edge of a metal pad many such pairs
jump together, while the ions found on both sides carry on. A true shift moves every ion alike, so
where two windows disagree, the one that jumps is a blend.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from tofpeak.imaging.sharpen.medians import Probe
from tofpeak.imaging.sparse import tile_labels
from tofpeak.types.base import Bools, Floats

_SURVEY_IONS = 16  # in a tile: few, so that a step stands out from a slope
_MOST_TILES = 64  # along a side
_MIXED = 2.0  # a tile whose quartiles are this many times the usual width apart straddles an edge
_LAW = 1.1  # real ions follow the √m law to within this factor
_TOLERATED, _SIGNIFICANT = 1.5, 5.0  # χ² a tile that is no disagreement, and σ above that
_SLACK = 0.1  # of the distance between quartiles: a smaller disagreement does no harm
_SMOOTH = 1.5  # in tiles: slower changes are taken for slopes
_JUMPS = 0.3  # the share of a disagreement from which an ion takes part in it
_MEDIAN_CHI_SQUARE = 0.455
_MAJORITY = 3  # an ion needs this many comparisons in its favour for each against it


@dataclass(frozen=True, eq=False)
class _Map:
    """An ion's delay in each tile [y, x], and its variance: infinite where it was not seen."""

    delay: Floats
    variance: Floats
    time: float


def find_blends(probes: Sequence[Probe], together: Bools, *, knows_time_zero: bool) -> Bools:
    """For each window, whether it is one. Only ions that come from the same pixels are compared."""
    shape = probes[0].image.shape
    finest, coarsest = max(shape) // _MOST_TILES, -(-max(shape) // 4)
    sides = [max(min(probe.side_for(_SURVEY_IONS), coarsest), finest) for probe in probes]
    survey = cache(lambda ion, side: _survey(probes[ion], side))
    alone, steady, disputes, allies = np.zeros((4, len(probes)), int)
    for a, b in np.argwhere(np.triu(together)):
        first, second = (survey(ion, max(sides[a], sides[b])) for ion in (a, b))
        jumps = _who_jumps(first, second, knows_time_zero)
        if jumps is None:
            allies[[a, b]] += _covers(second, first), _covers(first, second)
        elif all(jumps):
            disputes[[a, b]] += 1
        else:
            alone[[a, b]] += jumps
            steady[[a, b]] += jumps[::-1]
    return np.asarray((_MAJORITY * alone > steady) | (_MAJORITY * disputes > allies + steady))


def _survey(probe: Probe, side: int) -> _Map:
    labels, grid = tile_labels(probe.image.shape, side)
    tiles = grid[0] * grid[1]
    medians, spread = probe.medians(labels, tiles), probe.spreads(labels, tiles)
    seen = medians.information > 0
    channel = np.diff(probe.time[probe.window]).mean() / (probe.centre or 1)
    usual = max(np.quantile(spread[seen], 0.4) if seen.any() else 0.0, 2 * channel)
    seen &= spread <= _MIXED * usual
    variance = 1 / medians.information.clip(1e-300) + (_SLACK * np.maximum(spread, usual)) ** 2
    return _Map(
        medians.delay.reshape(grid), np.where(seen, variance, np.inf).reshape(grid), probe.centre
    )


def _who_jumps(a: _Map, b: _Map, knows_time_zero: bool) -> tuple[bool, bool] | None:
    """Whether each ion moves where the two disagree. None if they agree."""
    shared = np.isfinite(a.variance + b.variance)
    if shared.sum() < 4:
        return None
    weight = 1 / (a.variance + b.variance)
    first, second = (ion.delay - np.average(ion.delay, weights=weight) for ion in (a, b))
    # With an unknown time zero, shifts lie between being equal and growing with flight time.
    ends = 1.0, 1.0 if knows_time_zero else a.time / b.time
    ratios = np.geomspace(min(ends) / _LAW, max(ends) * _LAW, 9)
    misfits = [
        ((second - r * first) ** 2 / (b.variance + r * r * a.variance)).sum() for r in ratios
    ]
    if not _is_significant(min(misfits), shared.sum()):
        return None
    first = first * np.clip(ratios[np.argmin(misfits)], min(ends), max(ends))
    steps = _without_slopes(first, weight), _without_slopes(second, weight)
    if _is_significant((weight * (steps[0] - steps[1]) ** 2).sum(), shared.sum() / 2):
        first, second = steps
    gap = first - second
    # Each ion's own noise is in the gap too, and would make it seem to take part.
    own_noise = (weight[shared] * a.variance[shared]).mean()
    excess = (weight * gap**2).sum()
    noise = min(np.median((weight * gap**2)[shared]) / _MEDIAN_CHI_SQUARE, 1) * shared.sum()
    share = ((weight * first * gap).sum() - own_noise * noise) / max(excess - noise, 1e-300)
    return bool(abs(share) > _JUMPS), bool(abs(1 - share) > _JUMPS)


def _is_significant(misfit: float, tiles: float) -> bool:
    return bool(misfit > _TOLERATED * tiles + _SIGNIFICANT * np.sqrt(2 * tiles))


def _without_slopes(values: Floats, weight: Floats) -> Floats:
    """Less the local mean. Twice, which takes out the bend of a dome too."""
    seen = (weight > 0).astype(float)
    count = ndimage.gaussian_filter(seen, _SMOOTH).clip(1e-300)
    for _ in range(2):
        values = values - ndimage.gaussian_filter(seen * values, _SMOOTH) / count
    return values


def _covers(witness: _Map, ion: _Map) -> bool:
    """Whether the other ion was seen over most of the range of delays that this one shows."""
    own, shared = np.isfinite(ion.variance), np.isfinite(ion.variance + witness.variance)
    return bool(shared.sum() >= 4 and ion.delay[shared].std() > 0.7 * ion.delay[own].std())
