"""The finished model as a peak list, with every choice that was made on the way."""

from dataclasses import replace

import numpy as np

from tofpeak.numerics.polyline import interpolate, needed_knots
from tofpeak.peaks.assembly import Measurements, assemble
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.report.goodness import judge_peaks, unexplained_signal
from tofpeak.peaks.joint.report.humps import list_humps
from tofpeak.peaks.joint.report.notices import warn_of_bare_humps, warn_of_misfit, warn_of_record
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.peaks.joint.search.anchors import CERTAIN, is_lost, scoring
from tofpeak.peaks.joint.search.thresholds import log_odds
from tofpeak.signal_model import components as column
from tofpeak.signal_model.axes import curve_on_axis, on_axis
from tofpeak.signal_model.background.estimate import refined
from tofpeak.signal_model.background.humps import hump_level
from tofpeak.signal_model.noise.analog import correlation_length
from tofpeak.signal_model.shape.stored import store_shape
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList, PickReport, rate_quality
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

# With counted ions an excess χ² is all misfit, part of which recurs in a repeat. These powers of
# it give the scatter that is seen between the halves of a spectrum.
APEX_POWER, AREA_POWER = 0.5, 0.7
CURVE_TOLERANCE = 0.2  # of the noise over a FWHM: how closely the stored background is kept


def report_peaks(
    spectrum: Spectrum, settings: JointSettings, model: Model, warnings: list[str]
) -> PeakList:
    knots, level, humps, sigma, tolerance = _background(model)
    background = _thinned(spectrum, knots, level, tolerance)
    peaks = assemble(spectrum, _measurements(model), _report(spectrum, settings, model), background)
    listed = list_humps(spectrum, knots, humps, sigma)
    missed, places, sizes = unexplained_signal(model.signal, model.law)
    places = places[np.argsort(-sizes)]
    signal = peaks.area.sum() + sum(hump.area for hump in listed)
    warnings = warnings + warn_of_record(model)
    warnings += warn_of_misfit(
        spectrum, np.concatenate([model.lost_summits()[:, summit.APEX], places])
    )
    warnings += warn_of_bare_humps(spectrum, listed, peaks.channel)
    quality = rate_quality(peaks, signal / (signal + missed) if missed else 1.0)
    findings = {"humps": listed, "quality": quality, "warnings": warnings}
    return replace(peaks, report=peaks.report.model_copy(update=findings))


def _report(spectrum: Spectrum, settings: JointSettings, model: Model) -> PickReport:
    noise = settings.noise if isinstance(settings.noise, NoiseModel) else _noise(spectrum, model)
    line_shape, knots = store_shape(spectrum, model.shape), model.law.knots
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
    settings = settings.model_copy(update=left_open)
    return PickReport(settings=settings, noise=noise, line_shape=line_shape, width=width)


def _background(model: Model) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Knots, the level with the fitted pedestals, its part above the baseline, and two errors.

    They are that of the noise over a FWHM, and the most that storing may add.
    """
    cells, level, variance = model.background
    knots, fine = refined(model.background)
    usual = model.law.width(cells)
    sigma = np.sqrt(model.noise.variance(cells, level) * usual + model.noise.gain**2) / usual
    baseline = level if model.given.background else level - hump_level(level)
    pedestals = model.peaks[column.is_pedestal(model.peaks)]
    if len(pedestals):
        offsets, width = np.linspace(-4, 4, 65), np.exp(pedestals[:, column.LOG_WIDTH, None])
        around = (pedestals[:, column.APEX, None] + width * offsets).clip(0, len(model.record) - 1)
        knots, fine = (more := np.union1d(knots, around)), interpolate(knots, fine, more)
        fine += model.shape.rate(pedestals, knots)
    tolerance = np.minimum(0.25 * np.sqrt(variance), CURVE_TOLERANCE * sigma)
    baseline, sigma, tolerance = (
        interpolate(cells, y, knots) for y in (baseline, sigma, tolerance)
    )
    return knots, fine, fine - baseline, sigma, tolerance


def _measurements(model: Model) -> Measurements:
    """Each peak's own errors, scaled up where it fits badly, and those of the line shape."""
    peaks, of_shape = model.peaks[~column.is_pedestal(model.peaks)], model.shape.variance()
    flags, dispersion = judge_peaks(model.signal, model.shape.table, peaks)
    of_apex = dispersion
    if model.noise.counted:
        of_apex, dispersion = dispersion**APEX_POWER, dispersion**AREA_POWER
    area, width = peaks[:, column.AREA], np.exp(peaks[:, column.LOG_WIDTH])
    area_variance = dispersion * peaks[:, column.AREA_VARIANCE] / area**2
    width_variance = dispersion * peaks[:, column.LOG_WIDTH_VARIANCE]
    apex_variance = of_apex * peaks[:, column.APEX_VARIANCE]
    covariance = dispersion * peaks[:, column.AREA_WIDTH_COVARIANCE] / area
    height = area / width * model.shape.apex_density(peaks[:, column.APEX])
    height_variance = np.abs(area_variance + width_variance - 2 * covariance) + of_shape.width / 4
    return Measurements(
        apex=peaks[:, column.APEX].clip(0, len(model.record) - 1),
        apex_sigma=np.sqrt(apex_variance + of_shape.apex * width**2),
        width=width,
        width_sigma=width * np.sqrt(width_variance + of_shape.width),
        area=area,
        area_sigma=area * np.sqrt(area_variance + of_shape.area + model.wings.variance),
        height=height,
        height_sigma=height * np.sqrt(height_variance),
        snr=np.maximum(1 / np.sqrt(area_variance), _summit_scores(model.anchors, peaks)),
        log_odds=log_odds(peaks[:, column.LOG_LIKELIHOOD_RATIO]),
        flags=flags,
    )


def _summit_scores(anchors: Floats, peaks: Floats) -> Floats:
    """A peak's area may be ill divided from its pedestal's while its summit is plain to see."""
    scores, apex = np.zeros(len(peaks)), peaks[:, column.APEX]
    held = scoring(anchors[~is_lost(anchors, peaks)], CERTAIN)
    nearest = (0.5 * (apex[1:] + apex[:-1])).searchsorted(held[:, summit.APEX])
    np.maximum.at(scores, nearest, held[:, summit.SCORE])
    return scores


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


def _thinned(spectrum: Spectrum, knots: Floats, values: Floats, tolerance: Floats) -> Curve:
    keep = needed_knots(knots, values, tolerance)
    return curve_on_axis(spectrum, knots[keep], values[keep])
