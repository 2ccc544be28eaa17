"""Formulas for a table's columns, from the assigned peak lists that went into it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tofpeak.types.assignment import LEAST_LISTED, MOST_LISTED, Assignment
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList

REACH = 4.0  # in σ of the distance between a peak and its master peak
NEAR_FWHM = 0.5  # a peak this near belongs to it whatever the sigmas, as a warp may have moved it


def assign_master_peaks(
    mz: Floats, sigma: Floats, peak_lists: Sequence[PeakList]
) -> list[list[Assignment]]:
    """For each master peak, best first. `mz` rises; `sigma` is how far a spectrum's peak may stray.

    Probabilities are the mean over the assigned lists that have the peak. They are not multiplied,
    since spectra from one instrument share their mass errors. Lists without `ions` are passed over.
    """
    sums: list[dict[str | None, float]] = [defaultdict(float) for _ in mz]
    seen, examples = np.zeros(len(mz), int), dict[str | None, Assignment]()
    for peaks in peak_lists:
        for column, peak in _members(mz, sigma, peaks).items():
            seen[column] += 1
            for each in peaks.ions[peak].assignments if peaks.ions else ():
                sums[column][each.formula or each.name] += each.probability
                examples.setdefault(each.formula or each.name, each)
    return [
        [
            examples[ion].model_copy(update={"probability": round(total / count, 4)})
            for ion, total in sorted(of_column.items(), key=lambda item: -item[1])[:MOST_LISTED]
            if total / count >= LEAST_LISTED
        ]
        for of_column, count in zip(sums, seen.tolist(), strict=True)
    ]


def _members(mz: Floats, sigma: Floats, peaks: PeakList) -> dict[int, int]:
    """For each master peak that the list has, the largest of the peaks that are nearest to it."""
    if peaks.ions is None or len(mz) == 0:
        return {}
    column = np.searchsorted((mz[1:] + mz[:-1]) / 2, peaks.mz)
    error = np.hypot(np.nan_to_num(sigma[column]), np.nan_to_num(peaks.mz_sigma))
    reach = np.fmax(REACH * error, NEAR_FWHM * peaks.fwhm)
    near = np.flatnonzero(np.abs(peaks.mz - mz[column]) <= reach)
    return {int(column[peak]): int(peak) for peak in near[np.argsort(peaks.area[near])]}
