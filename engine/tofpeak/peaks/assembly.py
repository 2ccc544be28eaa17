"""From a picker's measurements, made in array positions, to a peak list on the spectrum's axes."""

from dataclasses import dataclass, fields

import numpy as np

from tofpeak.jit import kernel
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import PeakList, PickReport
from tofpeak.types.pick_report import Curve
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Measurements:
    """One entry per peak, in any order. `apex` and `width` (the FWHM) count array positions."""

    apex: Floats
    apex_sigma: Floats
    width: Floats
    width_sigma: Floats
    area: Floats
    area_sigma: Floats
    height: Floats
    height_sigma: Floats
    snr: Floats
    log_odds: Floats
    flags: Ints

    @classmethod
    def none(cls) -> "Measurements":
        empty = np.empty(0)
        columns = {column.name: empty for column in fields(cls) if column.name != "flags"}
        return cls(**columns, flags=np.empty(0, np.int64))


def on_axis(axis: Floats | None, position: Floats) -> tuple[Floats, Floats]:
    """The axis' value and slope at fractional positions; NaN where there is no axis."""
    if axis is None or len(axis) < 2:
        return np.full(len(position), np.nan), np.full(len(position), np.nan)
    axis, position = (np.require(each, np.float64, ["C", "A", "W"]) for each in (axis, position))
    return _read_axis(axis, position)


@kernel
def _read_axis(axis: Floats, position: Floats) -> tuple[Floats, Floats]:
    value, slope, last = np.empty(len(position)), np.empty(len(position)), len(axis) - 1
    for n, place in enumerate(position):
        below = int(min(place if place > 0 else 0.0, last - 1))
        value[n] = axis[below] + (place - below) * (axis[below + 1] - axis[below])
        # Files round their masses, so the slope is taken over several points.
        low, high = max(below - 4, 0), min(below + 5, last)
        slope[n] = (axis[high] - axis[low]) / (high - low)
    return value, slope


def curve_on_axis(spectrum: Spectrum, position: Floats, value: Floats) -> Curve:
    return Curve(channel=on_axis(spectrum.channel, position)[0].tolist(), value=value.tolist())


def assemble(
    spectrum: Spectrum, found: Measurements, report: PickReport, background: Curve | None = None
) -> PeakList:
    order = np.argsort(found.apex, kind="stable")
    channel, channel_step = on_axis(spectrum.channel, found.apex[order])
    mz, mz_step = on_axis(spectrum.mz, found.apex[order])
    return PeakList(
        mz=mz,
        mz_sigma=found.apex_sigma[order] * mz_step,
        mz_calibration_sigma=np.full(len(order), np.nan),
        channel=channel,
        channel_sigma=found.apex_sigma[order] * channel_step,
        area=found.area[order],
        area_sigma=found.area_sigma[order],
        height=found.height[order],
        height_sigma=found.height_sigma[order],
        fwhm=found.width[order] * mz_step,
        fwhm_sigma=found.width_sigma[order] * mz_step,
        fwhm_channels=found.width[order] * channel_step,
        fwhm_channels_sigma=found.width_sigma[order] * channel_step,
        snr=found.snr[order],
        log_odds=found.log_odds[order],
        flags=found.flags[order],
        report=report,
        background=background,
    )


def no_peaks(spectrum: Spectrum, settings: PickSettings, *warnings: str) -> PeakList:
    report = PickReport(settings=settings, warnings=list(warnings))
    return assemble(spectrum, Measurements.none(), report)
