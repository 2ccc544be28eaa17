"""Warps that bring a cohort onto its own consensus, with no spectrum as the standard."""

from collections.abc import Sequence

import numpy as np

from tofpeak.alignment.binning import Bins, Pool, bin_peaks
from tofpeak.alignment.times import TimedPeaks
from tofpeak.alignment.warping.warps import Warper
from tofpeak.types.base import Floats, Ints, Progress

ANCHOR_SHARE = 0.02  # of the spectra: a rarer peak may be noise, and anchors nothing
ROUNDS = 4  # of binning and refitting; the scatter stops falling after three
ROUGHNESS = 0.05  # widths: the error of a warp that has been searched for but not yet refined
MOST_UNMATCHED_SEEDS = 10  # seeds in a row that no spectrum matches, before the rest are given up
MOST_TRIES = 100  # pairs of spectra that count against a match; more would shut out dim ones


def find_warps(
    spectra: Sequence[TimedPeaks], warper: Warper, progress: Progress
) -> dict[int, Floats]:
    """The warp of each spectrum that could be aligned, by its index."""
    if warper.terms == 0 or len(spectra) == 1:
        return {index: np.zeros(3) for index in range(len(spectra))}
    warps = _families(spectra, warper, lambda share: progress(share / 2))
    for done in range(ROUNDS if warps else 0):
        progress(0.5 + done / ROUNDS / 2)
        bins, _ = bin_peaks(warped_pool(spectra, warps, warper), warper.scale, _fewest(len(warps)))
        warps = _centred({i: warper.refine(spectra[i], bins, warp) for i, warp in warps.items()})
    return warps


def warped_pool(spectra: Sequence[TimedPeaks], warps: dict[int, Floats], warper: Warper) -> Pool:
    times = [warper.apply(warp, spectra[index].time) for index, warp in warps.items()]
    return Pool.of(times, [spectra[index].variance for index in warps])


def _families(
    spectra: Sequence[TimedPeaks], warper: Warper, progress: Progress
) -> dict[int, Floats]:
    """Rough warps. Kinds of sample that share no peaks each keep their own median calibration."""
    warps: dict[int, Floats] = {}
    waiting, unmatched_seeds = list(range(len(spectra))), 0
    for seed in range(len(spectra)):
        if seed in warps or unmatched_seeds == MOST_UNMATCHED_SEEDS:
            continue
        progress(len(warps) / len(spectra))
        family = _grow_family(spectra, seed, waiting, warper)
        unmatched_seeds = 0 if family else unmatched_seeds + 1
        warps |= family
        waiting = [index for index in waiting if index not in family]
    if warps and waiting:
        warps |= _search_all(spectra, waiting, warps, warper)
    return dict(sorted(warps.items()))


def _grow_family(
    spectra: Sequence[TimedPeaks], seed: int, waiting: list[int], warper: Warper
) -> dict[int, Floats]:
    """Match spectra to the seed, then to the consensus of those that matched, while more join."""
    family, size = {seed: np.zeros(3)}, 0
    while len(family) > 1.05 * size and (size < 2 or len(family) < len(waiting)):
        size = len(family)
        family = _search_all(spectra, waiting, family, warper)
        if len(family) < 2:
            return {}
        family = _centred(family)
    return family


def _search_all(
    spectra: Sequence[TimedPeaks], indices: list[int], family: dict[int, Floats], warper: Warper
) -> dict[int, Floats]:
    landmarks = _landmarks(spectra, family, warper)
    tries = min(len(spectra) * (len(spectra) - 1) // 2, MOST_TRIES)
    found = {index: warper.search(spectra[index], *landmarks, tries) for index in indices}
    return {index: warp for index, warp in found.items() if warp is not None}


def _landmarks(
    spectra: Sequence[TimedPeaks], warps: dict[int, Floats], warper: Warper
) -> tuple[Bins, Floats]:
    members = [(spectra[index], warp) for index, warp in warps.items()]
    roughness = (ROUGHNESS * warper.scale.width.min()) ** 2
    pool = Pool.of(
        [warper.apply(warp, peaks.time[peaks.landmarks]) for peaks, warp in members],
        [peaks.variance[peaks.landmarks] + roughness for peaks, _ in members],
    )
    bins, column = bin_peaks(pool, warper.scale, _fewest(len(members)))
    prominence = np.concatenate([peaks.prominence for peaks, _ in members])
    return bins, pooled_prominence(column, prominence, len(bins))


def pooled_prominence(column: Ints, prominence: Floats, bins: int) -> Floats:
    """Each bin's mean prominence, lowered a little if it is rare: it may be a small class's."""
    count = np.bincount(column + 1, minlength=bins + 1)[1:]
    mean = np.bincount(column + 1, prominence, bins + 1)[1:] / np.maximum(count, 1)
    pooled: Floats = mean * (count / count.max(initial=1)) ** 0.25
    return pooled


def _fewest(spectra: int) -> int:
    return min(spectra, max(2, round(ANCHOR_SHARE * spectra)))


def _centred(warps: dict[int, Floats]) -> dict[int, Floats]:
    """The cohort keeps its median calibration, which one badly calibrated spectrum cannot move."""
    median = np.median(list(warps.values()), axis=0)
    return {index: warp - median for index, warp in warps.items()}
