"""Peak lists on a time axis: √(m/z), to which flight time is proportional, or the channel."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.peak_table import Axis

FEWEST_POINTS = 2.0  # a narrower peak may land a whole point away, so it is matched as this wide
STRETCHES, LANDMARKS_EACH = 8, 8  # enough landmarks to fix a warp, all along the record


@dataclass(frozen=True, eq=False)
class TimedPeaks:
    """The usable peaks of one list, rising. `index` leads back to the list.

    An unknown `variance` of the time is 0, and an unknown `width` is NaN.
    """

    index: Ints
    time: Floats
    variance: Floats
    width: Floats
    leeway: Floats  # the width by which it is matched
    area: Floats
    area_sigma: Floats
    landmarks: Ints

    @classmethod
    def of(cls, peaks: PeakList, axis: Axis) -> "TimedPeaks":
        if axis == "mz":
            position, sigma, fwhm = peaks.mz, peaks.mz_sigma, peaks.fwhm
        else:
            position, sigma, fwhm = peaks.channel, peaks.channel_sigma, peaks.fwhm_channels
        placed = position > 0 if axis == "mz" else np.isfinite(position)
        index = np.flatnonzero(placed & (peaks.area > 0))
        index = index[np.argsort(position[index], kind="stable")]
        time, area = to_time(position[index], axis), peaks.area[index]
        slope = position_slope(time, axis)
        variance = np.where(np.isfinite(sigma[index]), sigma[index] / slope, 0) ** 2
        width = np.where(fwhm[index] > 0, fwhm[index] / slope, np.nan)
        points = area / np.fmax(peaks.height[index], 1e-9 * area)  # to a FWHM, near enough
        leeway, area_sigma = width * np.fmax(FEWEST_POINTS / points, 1), peaks.area_sigma[index]
        return cls(index, time, variance, width, leeway, area, area_sigma, _landmarks(area))

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def prominence(self) -> Floats:
        """Each landmark's weight in a search, from 0.4 to 1 by its rank in area."""
        rank = np.argsort(np.argsort(self.area[self.landmarks], kind="stable")) + 1
        return 0.4 + 0.6 * rank / len(rank)

    def digest(self) -> bytes:
        return hashlib.sha256(self.time.tobytes() + self.area.tobytes()).digest()


def listed_heights(peaks: PeakList) -> Floats:
    """The area stands in where a list gives no height."""
    return np.where(peaks.height > 0, peaks.height, peaks.area)


def _landmarks(area: Floats) -> Ints:
    """The brightest peaks of each stretch of the list."""
    stretch = np.arange(len(area)) * STRETCHES // max(len(area), 1)
    rank = np.arange(len(area)) - np.searchsorted(stretch, stretch)
    return np.sort(np.lexsort((-area, stretch))[rank < LANDMARKS_EACH])


def to_time(position: Floats, axis: Axis) -> Floats:
    return np.sqrt(position) if axis == "mz" else position


def to_position(time: Floats, axis: Axis) -> Floats:
    return time**2 if axis == "mz" else time


def position_slope(time: Floats, axis: Axis) -> Floats:
    """How much the position changes for a unit of time."""
    return 2 * time if axis == "mz" else np.ones_like(time)
