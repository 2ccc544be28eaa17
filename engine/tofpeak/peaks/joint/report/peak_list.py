"""The finished model as a peak list, with every choice that was made on the way."""

import numpy as np

from tofpeak.numerics.polyline import needed_knots
from tofpeak.peaks.assembly import Measurements, assemble
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.report.flags import flag_peaks
from tofpeak.peaks.joint.search.thresholds import log_odds
from tofpeak.signal_model import components as column
from tofpeak.signal_model.axes import curve_on_axis, on_axis
from tofpeak.signal_model.drawing import draw_peaks
from tofpeak.signal_model.noise.analog import correlation_length
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList, PickReport
from tofpeak.types.pick_report import Curve, LineShape, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

UNDERSAMPLED = 2.0  # points to a FWHM


def report_peaks(
    spectrum: Spectrum, settings: JointSettings, model: Model, warnings: list[str]
) -> PeakList:
    noise = settings.noise if isinstance(settings.noise, NoiseModel) else _noise(spectrum, model)
    line_shape = _line_shape(model)
    knots = model.law.knots
    channels_per_point = on_axis(spectrum.channel, knots)[1]
    width = curve_on_axis(spectrum, knots, np.exp(model.law.log_width) * channels_per_point)
    found: dict[str, object] = {"noise": noise, "line_shape": line_shape, "fwhm_channels": width}
    found["fwhm_scatter"] = min(model.law.scatter, 1.0)
    found["false_peaks"] = model.false_peaks
    left_open = {
        name: value
        for name, value in found.items()
        if isinstance(getattr(settings, name), str | None)
    }
    report = PickReport(
        settings=settings.model_copy(update=left_open),
        noise=noise,
        line_shape=line_shape,
        width=width,
        warnings=warnings + _warnings(model),
    )
    return assemble(spectrum, _measurements(model), report, _background(spectrum, model))


def _background(spectrum: Spectrum, model: Model) -> Curve:
    """The smooth background, with the pedestals and humps that were fitted like peaks."""
    (knots, level, variance), signal = model.background, model.signal
    pedestals = model.peaks[column.is_pedestal(model.peaks)]
    if len(pedestals):
        broad = draw_peaks(signal.edges, signal.variance, model.shape.table, pedestals)
        centres, size = 0.5 * (signal.edges[1:] + signal.edges[:-1]), np.diff(signal.edges)
        knots, level, variance = (
            centres,
            (signal.level + broad) / size,
            np.interp(centres, knots, variance),
        )
    return _thinned(spectrum, knots, level, 0.25 * np.sqrt(variance))


def _measurements(model: Model) -> Measurements:
    """Each peak's own errors, and those that the line shape's uncertainty gives them all."""
    peaks, doubt = model.peaks[~column.is_pedestal(model.peaks)], model.shape.doubt()
    area, width = peaks[:, column.AREA], np.exp(peaks[:, column.LOG_WIDTH])
    area_variance = peaks[:, column.AREA_VARIANCE] / area**2
    width_variance = peaks[:, column.LOG_WIDTH_VARIANCE]
    covariance = peaks[:, column.AREA_WIDTH_COVARIANCE] / area
    height = area / width * model.shape.density.max()
    height_variance = np.abs(area_variance + width_variance - 2 * covariance) + doubt.width / 4
    return Measurements(
        apex=peaks[:, column.APEX].clip(0, len(model.record) - 1),
        apex_sigma=np.sqrt(peaks[:, column.APEX_VARIANCE] + doubt.apex * width**2),
        width=width,
        width_sigma=width * np.sqrt(width_variance + doubt.width),
        area=area,
        area_sigma=area * np.sqrt(area_variance + doubt.area),
        height=height,
        height_sigma=height * np.sqrt(height_variance),
        snr=column.significance(peaks),
        log_odds=log_odds(peaks[:, column.LOG_LIKELIHOOD_RATIO]),
        flags=flag_peaks(model.signal, model.shape.table, peaks),
    )


def _noise(spectrum: Spectrum, model: Model) -> NoiseModel:
    noise, (knots, level, _) = model.noise, model.background
    if noise.counted:
        return NoiseModel(kind="poisson", gain=noise.gain)
    length = correlation_length(model.record, model.signal)
    variance, gain = noise.variance(knots, level) / length, noise.gain / length
    return NoiseModel(
        kind="analog",
        gain=gain,
        offset=float((level - (variance - variance.min()) / gain).mean()),
        floor=float(variance.min()),
        correlation_length=length,
        background_variance=_thinned(spectrum, knots, variance, 0.03 * variance),
    )


def _line_shape(model: Model) -> LineShape:
    shape = model.shape
    keep = needed_knots(shape.offset, shape.density, 1e-3 * np.sqrt(shape.density) + 1e-8)
    keep[shape.density.argmax()] = True
    offset, density = shape.offset[keep].round(5), shape.density[keep].round(9)
    return LineShape(name=shape.name, offset=offset.tolist(), density=density.tolist())


def _thinned(spectrum: Spectrum, knots: Floats, values: Floats, tolerance: Floats) -> Curve:
    keep = needed_knots(knots, values, tolerance)
    return curve_on_axis(spectrum, knots[keep], values[keep])


def _warnings(model: Model) -> list[str]:
    warnings = []
    if pedestals := int(column.is_pedestal(model.peaks).sum()):
        warnings.append(
            f"Broad features taken as background: {pedestals}. Each lies under a sharper peak, or "
            "is over three times the usual width. If they are peaks, give fwhm_channels."
        )
    narrow = np.exp(model.peaks[:, column.LOG_WIDTH]) < UNDERSAMPLED
    if len(narrow) and narrow.mean() > 0.5:
        warnings.append(
            "Most peaks span fewer than 2 points at half height, so their positions and widths "
            "rest on the line shape. Export the spectrum with finer binning if you can."
        )
    if len(model.record.clipped):
        warnings.append(
            f"{len(model.record.clipped)} points lie at the detector's ceiling and were left out; "
            "the peaks flagged clipped are fitted to their flanks."
        )
    if not model.knows_width:
        warnings.append("No peak stands out enough to show the width, so that is a guess.")
    return warnings
