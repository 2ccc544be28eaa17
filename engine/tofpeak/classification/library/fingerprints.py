"""Peak lists in the form in which they are matched."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tofpeak.alignment.scale import guess_tolerance_ppm, measured_scale
from tofpeak.alignment.times import TimedPeaks, listed_heights
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.library import Fingerprints

FLOOR_WINDOW, FLOOR_PERCENTILE = 11, 25  # a list's weaker peaks show its local detection limit


def fingerprints_of(
    peak_lists: Sequence[PeakList], most: int, tolerance_ppm: float | None
) -> Fingerprints:
    """The `most` highest peaks of each list, which must have one."""
    timed = [TimedPeaks.of(peaks, "mz") for peaks in peak_lists]
    guess = tolerance_ppm or guess_tolerance_ppm(timed)
    parts = []
    for peaks, own in zip(peak_lists, timed, strict=True):
        level = np.log(listed_heights(peaks)[own.index])
        kept = np.sort(np.argsort(-level, kind="stable")[:most])
        time, level = own.time[kept], level[kept]
        scale = None if tolerance_ppm else measured_scale([own])
        width = 2 * scale.at(time) / time if scale else np.full(len(time), 2e-6 * guess)
        floor = ndimage.percentile_filter(level, FLOOR_PERCENTILE, FLOOR_WINDOW)
        sigma = np.minimum(2 * np.sqrt(own.variance[kept]) / time, width)
        parts.append(np.array([2 * np.log(time), sigma, width, level, floor]))
    return Fingerprints(np.cumsum([0, *(part.shape[1] for part in parts)]), *np.hstack(parts))
