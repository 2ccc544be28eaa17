"""Peaks on the calibrant's time scale.

Where a spectrum has an m/z axis, flight time is read from √(m/z) and scaled to channels. On a plain
axis that is the channel again. But it also keeps an instrument's own higher-order terms, and does
not depend on how the channels were numbered, which for many files is only a count of their rows.
"""

from dataclasses import dataclass

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.calibration import StatedAxis
from tofpeak.types.peak_list import PeakList

STRAIGHT = 1e-5  # of the flight time, 20 ppm of mass: allows for masses rounded in a file


@dataclass(frozen=True, eq=False)
class FlightTimes:
    """Apex and FWHM of each peak, in the calibrant's channels."""

    time: Floats
    sigma: Floats
    width: Floats
    width_sigma: Floats


def is_recalibrated(peaks: PeakList) -> bool:
    return bool(np.isfinite(peaks.mz_calibration_sigma).any())


def stated_axis(peaks: PeakList) -> StatedAxis | None:
    known = peaks.mz > 0
    root, channel = np.sqrt(peaks.mz[known]), peaks.channel[known]
    if len(root) < 2 or np.ptp(root) == 0 or np.ptp(channel) == 0:
        return None
    slope, origin = np.polyfit(root, channel, 1)
    straight = np.abs(slope * root + origin - channel).max() < STRAIGHT * slope * root.max()
    return StatedAxis(
        slope=slope, origin=origin, straight=bool(straight), recalibrated=is_recalibrated(peaks)
    )


def stated_time(axis: StatedAxis, mz: Floats) -> Floats:
    return axis.slope * np.sqrt(np.maximum(mz, 0)) + axis.origin


def flight_times(peaks: PeakList, axis: StatedAxis | None) -> FlightTimes:
    """From the peaks' m/z through `axis`, or without one from their channels."""
    if axis is None:
        return FlightTimes(
            peaks.channel, peaks.channel_sigma, peaks.fwhm_channels, peaks.fwhm_channels_sigma
        )
    mz = np.where(peaks.mz > 0, peaks.mz, np.nan)
    step = axis.slope / (2 * np.sqrt(mz))
    return FlightTimes(
        stated_time(axis, mz), peaks.mz_sigma * step, peaks.fwhm * step, peaks.fwhm_sigma * step
    )
