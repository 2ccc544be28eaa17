"""From fits to the peak list that every picker returns."""

from dataclasses import dataclass, fields

import numpy as np

from tofpeak.peaks.assembly import Measurements, assemble
from tofpeak.peaks.published.fitting import Fit
from tofpeak.peaks.published.noise import usable_variance
from tofpeak.peaks.published.shapes import Shape
from tofpeak.peaks.published.widths import Widths
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import Flag, PeakList, PickReport
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.published_settings import OddsSettings, SnrSettings, WaveletSettings
from tofpeak.types.spectrum import Spectrum

Settings = OddsSettings | SnrSettings | WaveletSettings

SHORTEST = 8  # points in a record that can show both a peak and its noise
POOR_FIT_RISK = 1e-3
NEAR = 1.5  # FWHM within which a neighbour, or the record's end, reaches into a peak


@dataclass(frozen=True, kw_only=True)
class Peak:
    """One row of `Measurements`, with the fit that it came from."""

    apex: float
    apex_sigma: float
    width: float
    width_sigma: float
    area: float
    area_sigma: float
    height: float
    height_sigma: float
    snr: float
    log_odds: float = np.nan
    fit: Fit


def read_peak(fit: Fit, index: int, shape: Shape, fwhm_scatter: float = 0.0) -> Peak:
    """A width that was assumed, not fitted, passes `fwhm_scatter` on to every error."""
    own = slice(2 + 3 * index, 5 + 3 * index)
    height, apex, width = fit.parameters[own].tolist()
    shift = fit.sensitivity[own, own.stop - 1] * fwhm_scatter * width
    covariance = fit.covariance[own, own] + np.outer(shift, shift)
    height_sigma, apex_sigma, width_sigma = np.sqrt(np.abs(covariance.diagonal())).tolist()
    gradient = shape.area * np.array([width, 0, height])
    area = shape.area * height * width
    return Peak(
        apex=apex,
        apex_sigma=apex_sigma,
        width=width,
        width_sigma=width_sigma,
        area=area,
        area_sigma=float(np.sqrt(abs(gradient @ covariance @ gradient))),
        height=height,
        height_sigma=height_sigma,
        snr=area / float(np.sqrt(abs(gradient @ fit.covariance[own, own] @ gradient))),
        fit=fit,
    )


def is_featureless(spectrum: Spectrum) -> bool:
    return len(spectrum) < SHORTEST or bool(np.ptp(spectrum.intensity) == 0)


def list_peaks(
    spectrum: Spectrum,
    peaks: list[Peak],
    settings: Settings,
    *,
    noise: NoiseModel,
    shape: Shape,
    widths: Widths,
    background: Curve | None,
) -> PeakList:
    peaks = sorted(peaks, key=lambda peak: peak.apex)
    names = [column.name for column in fields(Measurements) if column.name != "flags"]
    columns = {name: np.array([getattr(peak, name) for peak in peaks], float) for name in names}
    apex, width = columns["apex"], columns["width"]
    crowded = np.diff(apex) < NEAR * (width[1:] + width[:-1]) / 2
    flags = np.zeros(len(peaks), np.int64)
    flags[1:][crowded] |= Flag.OVERLAP
    flags[:-1][crowded] |= Flag.OVERLAP
    flags[np.array([peak.fit.p_value for peak in peaks]) < POOR_FIT_RISK] |= Flag.POOR_FIT
    flags[np.minimum(apex, len(spectrum) - 1 - apex) < NEAR * width] |= Flag.EDGE
    ceiling = _clipped_points(spectrum.intensity, noise)
    before, after = np.searchsorted(ceiling, [apex - width, apex + width])
    flags[after - before >= 3] |= Flag.CLIPPED
    chosen = {"fwhm_scatter": widths.scatter}
    if settings.fwhm_channels is None and getattr(settings, "resolution", None) is None:
        settings = settings.model_copy(update={"fwhm_channels": widths.curve})
    report = PickReport(
        settings=settings.model_copy(update=chosen),
        noise=noise,
        line_shape=shape.tabulate(),
        width=widths.curve,
        warnings=widths.warnings + _misfit_warnings(columns["snr"], flags),
    )
    return assemble(spectrum, Measurements(**columns, flags=flags), report, background)


def _misfit_warnings(snr: Floats, flags: Ints) -> list[str]:
    poor = flags[np.argsort(-snr)[:10]] & Flag.POOR_FIT > 0
    if 2 * poor.sum() <= len(poor):
        return []
    return [
        "The method's line shape does not fit the brightest peaks, so positions and areas may be "
        "biased by more than their sigmas. The `joint` method learns the shape."
    ]


def _clipped_points(signal: Floats, noise: NoiseModel) -> Floats:
    """Points at the record's maximum, if that is so high that noise would not repeat it."""
    top = signal.max(keepdims=True)
    bright = (top - signal.min()) ** 2 > 100 * usable_variance(noise, top)
    return np.flatnonzero((signal == top) & bright).astype(float)
