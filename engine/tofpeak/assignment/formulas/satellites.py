"""The other isotope peaks that each proposed ion must have, against the peaks that are there."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tofpeak.assignment.formulas.library import Library
from tofpeak.assignment.isotopes import isotope_patterns
from tofpeak.assignment.measured import Measured
from tofpeak.types.base import Bools, Floats, Ints

STEPS = (-16, 32)  # the first and how many: enough for Sn₄ and Br₄
LEAST_RATIO = 2e-3
RATIO_ERROR = 0.08  # of measured isotope ratios beyond their sigmas: fractionation, misfit
AREA_RANGE = 6.0  # the range of ln(area) over which an unrelated peak might lie
SATURATED = 0.3  # of the brightest peak's area, from which a peak may have lost ions to dead time
BEYOND_LIST = 0.3  # the chance that the record ends before an isotope beyond the last peak
OVERLOOKED = 1e-3  # over its ratio: the chance that a minor one is lost in the misfit of others
ABSENT = 1e-3  # the chance that a peak is missing though it should be plain to see


@dataclass(frozen=True, eq=False)
class Satellites:
    """One entry for each isotope peak of each proposal that could have been seen."""

    proposal: Ints
    step: Ints
    peak: Ints
    """The nearest one."""
    distance: Floats
    variance: Floats
    """Of the distance, from both peaks' counting errors."""
    area_fit: Floats
    """How much likelier the peak's area is as this isotope's than as an unrelated ion's."""
    unseen: Floats
    """The probability that it is too faint to list, or is the lesser part of another peak."""


def find_satellites(library: Library, peaks: Measured, peak: Ints, ion: Ints) -> Satellites:
    distinct, which = np.unique(ion, return_inverse=True)
    patterns = isotope_patterns(library.counts[distinct].astype(float), library.symbols, *STEPS)
    ratio = patterns.share / patterns.share[:, patterns.step == 0]
    ratio[:, patterns.step == 0] = 0
    least = np.maximum(LEAST_RATIO, 0.2 * peaks.faintest / peaks.area)
    proposal, column = np.nonzero(ratio[which] > least[peak, None])
    parent, row = peak[proposal], which[proposal]
    mz, area = (
        peaks.mz[parent] + patterns.shift[row, column],
        peaks.area[parent] * ratio[row, column],
    )
    near = peaks.nearest(mz)
    error = np.sqrt(
        RATIO_ERROR**2 + peaks.area_error[parent] ** 2 + peaks.area_error[near].clip(max=0.4) ** 2
    )
    saturated = peaks.area[parent] > SATURATED * peaks.area.max()
    return Satellites(
        proposal=proposal,
        step=patterns.step[column],
        peak=near,
        distance=peaks.mz[near] - mz,
        variance=peaks.sigma[parent] ** 2 + peaks.sigma[near] ** 2,
        area_fit=(near != parent) * _area_fit(np.log(peaks.area[near] / area), error, saturated),
        unseen=unseen_chance(peaks, mz, area, error).clip(min=OVERLOOKED / ratio[row, column]),
    )


def unseen_chance(peaks: Measured, mz: Floats, area: Floats, error: Floats) -> Floats:
    """That a peak of this `area`, known to the relative `error`, is not listed as itself."""
    after = np.searchsorted(peaks.mz, mz)
    room = 2 * peaks.faintest[after.clip(max=len(peaks) - 1)]
    for other in (after - 1, after):
        other = other.clip(0, len(peaks) - 1)
        distance = np.abs(peaks.mz[other] - mz) / peaks.fwhm[other]
        room += 0.6 * peaks.area[other] / (1 + (distance / 0.8) ** 5)
    spare = np.log(room / area)
    # The parent may itself be a blend, and its ion up to twice as faint as it seems.
    chance = 0.85 * ndtr(spare / error) + 0.15 * ndtr((spare + 0.4) / np.hypot(error, 0.3))
    beyond = (mz < peaks.mz[0] - 0.5) | (mz > peaks.mz[-1] + 0.5)
    return np.asarray(np.maximum(chance, np.where(beyond, BEYOND_LIST, ABSENT)))


def _area_fit(excess: Floats, error: Floats, saturated: Bools) -> Floats:
    """`excess` is ln(seen / predicted). Blends raise either peak; dead time lowers the parent."""

    def normal(centre: float, spread: float) -> Floats:
        variance = error**2 + spread**2
        return np.asarray(np.exp(-0.5 * (excess - centre) ** 2 / variance) / np.sqrt(variance))

    fit = 0.72 * normal(0, 0) + 0.18 * normal(0.3, 0.22) + 0.1 * normal(-0.3, 0.22)
    return np.asarray(AREA_RANGE * 0.4 * (fit + 0.04 * saturated * normal(0.9, 0.6)))
