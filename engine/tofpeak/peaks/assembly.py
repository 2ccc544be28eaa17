"""From a picker's measurements, made in array positions, to a peak list on the spectrum's axes."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tofpeak.signal_model.axes import on_axis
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


def assemble(
    spectrum: Spectrum, found: Measurements, report: PickReport, background: Curve | None = None
) -> PeakList:
    return PeakList(**columns_on_axes(spectrum, found), report=report, background=background)


def columns_on_axes(spectrum: Spectrum, found: Measurements) -> dict[str, Any]:
    """The arrays of a peak list, by name."""
    if (found.apex[1:] < found.apex[:-1]).any():
        order = np.argsort(found.apex, kind="stable")
        found = Measurements(*(getattr(found, column.name)[order] for column in fields(found)))
    channel, channel_step = on_axis(spectrum.channel, found.apex)
    mz, mz_step = on_axis(spectrum.mz, found.apex)
    return {
        "mz": mz,
        "mz_sigma": found.apex_sigma * mz_step,
        "mz_calibration_sigma": np.full(len(mz), np.nan),
        "channel": channel,
        "channel_sigma": found.apex_sigma * channel_step,
        "area": found.area,
        "area_sigma": found.area_sigma,
        "height": found.height,
        "height_sigma": found.height_sigma,
        "fwhm": found.width * mz_step,
        "fwhm_sigma": found.width_sigma * mz_step,
        "fwhm_channels": found.width * channel_step,
        "fwhm_channels_sigma": found.width_sigma * channel_step,
        "snr": found.snr,
        "log_odds": found.log_odds,
        "flags": found.flags,
    }


def no_peaks(spectrum: Spectrum, settings: PickSettings, *warnings: str) -> PeakList:
    report = PickReport(settings=settings, warnings=list(warnings))
    return assemble(spectrum, Measurements.none(), report)
