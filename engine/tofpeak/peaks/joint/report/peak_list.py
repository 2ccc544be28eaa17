"""The findings as a peak list, with every choice that was made on the way."""

from typing import Any

from tofpeak.peaks.assembly import Measurements, columns_on_axes
from tofpeak.peaks.joint.report.findings import Findings, NoiseFindings
from tofpeak.peaks.joint.report.humps import list_humps
from tofpeak.peaks.joint.report.notices import warn_of_bare_humps, warn_of_misfit, warn_of_record
from tofpeak.signal_model.axes import curve_on_axis, on_axis
from tofpeak.signal_model.shape.stored import store_shape
from tofpeak.types.peak_list import PeakList, PickReport, rate_quality
from tofpeak.types.pick_report import Curve, LineShape, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

_OPEN = str | None  # what a setting is while it leaves something to be found


def report_peaks(
    spectrum: Spectrum, settings: JointSettings, found: Findings, warnings: list[str]
) -> PeakList:
    measurements = Measurements(*found.measures, flags=found.flags)  # type: ignore[misc]
    columns, humps = columns_on_axes(spectrum, measurements), list_humps(spectrum, found.humps)
    signal = sum(columns["area"].tolist()) + sum(hump.area for hump in humps)
    explained = signal / (signal + found.unexplained) if found.unexplained else 1.0
    warnings = warnings + warn_of_record(found) + warn_of_misfit(spectrum, found.misfits)
    chosen = _choices(spectrum, settings, found)
    left_open = {
        name: value for name, value in chosen.items() if isinstance(getattr(settings, name), _OPEN)
    }
    report = PickReport(
        settings=settings.model_copy(update=left_open),
        noise=chosen["noise"],
        line_shape=chosen["line_shape"],
        width=chosen["fwhm_channels"],
        humps=humps,
        quality=rate_quality(columns, explained),
        warnings=warnings + warn_of_bare_humps(spectrum, humps, columns["channel"]),
    )
    return PeakList(**columns, report=report, background=curve_on_axis(spectrum, *found.background))


def _choices(spectrum: Spectrum, settings: JointSettings, found: Findings) -> dict[str, Any]:
    """By the names of the settings that could have made them."""
    noise, given = settings.noise, settings.line_shape
    shape = store_shape(spectrum, found.shape, given.name if isinstance(given, LineShape) else None)
    channels, channels_per_point = on_axis(spectrum.channel, found.width[0])
    width = Curve(channel=channels.tolist(), value=(found.width[1] * channels_per_point).tolist())
    return {
        "noise": noise if isinstance(noise, NoiseModel) else _noise(spectrum, found.noise),
        "line_shape": shape,
        "fwhm_channels": width,
        "fwhm_scatter": found.fwhm_scatter,
        "false_peaks": found.false_peaks,
    }


def _noise(spectrum: Spectrum, noise: NoiseFindings) -> NoiseModel:
    if noise.counted:
        return NoiseModel(kind="poisson", gain=noise.gain)
    return NoiseModel(
        kind="analog",
        gain=noise.gain,
        offset=noise.offset,
        floor=noise.floor,
        correlation_length=noise.correlation_length,
        background_variance=curve_on_axis(spectrum, *noise.background_variance),
    )
