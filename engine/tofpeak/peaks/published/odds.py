"""Chen's picker (2005), with Spencer's options.

The threshold is the mean log odds of the weakest peak that lies `significance` standard deviations
from a flat signal. The window holds 48% of the area of Chen's shape, and `area` is the whole.

Departures from the paper:

- Chen lays a parabola through the likelihoods of successive windows, which hold different points.
  Here that gives only the start, and the apex is refined with the window held still, so that the
  curvature is the true error. A candidate with no maximum within half a FWHM is dropped.
- For the same reason, a bright peak's width is fitted on a fixed set of points. The widths make a
  curve rather than one resolution R, as few instruments have a constant R.
- Chen sets no threshold for Gaussian noise. Here the odds must exceed 1, and the amplitude must
  reach `significance` standard deviations.
- Errors come from the full Hessian; his equation 2.45 omits the background's covariance.
"""

from dataclasses import replace

import numpy as np
from scipy import signal as scipy_signal

from tofpeak.peaks.assembly import no_peaks
from tofpeak.peaks.published.noise import COUNTED, measure_analog_noise, measure_noise
from tofpeak.peaks.published.resolution import fit_obvious_peaks, widths_at_resolution
from tofpeak.peaks.published.results import Peak, is_featureless, list_peaks
from tofpeak.peaks.published.shapes import SHAPES
from tofpeak.peaks.published.sliding import around, slide, template
from tofpeak.peaks.published.spencer import keep_best_fits, remove_tail_peaks
from tofpeak.peaks.published.widths import NARROWEST, find_obvious_peaks, resolve_widths
from tofpeak.peaks.published.window_fit import WindowModel, distinct, refine
from tofpeak.peaks.published.window_odds import GaussianWindow, PoissonWindow
from tofpeak.signal_model.axes import curve_on_axis
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.published_settings import OddsSettings
from tofpeak.types.spectrum import Spectrum

DARK_BLOCK = 32  # points; few enough for most blocks to fall between peaks
Window = PoissonWindow | GaussianWindow


def pick_odds(spectrum: Spectrum, settings: OddsSettings) -> PeakList:
    if is_featureless(spectrum):
        return no_peaks(spectrum, settings)
    signal = spectrum.intensity
    noise = _noise(signal, settings)
    shapes = [SHAPES[settings.line_shape]] if settings.line_shape else list(SHAPES.values())
    shape, obvious = fit_obvious_peaks(signal, noise, find_obvious_peaks(signal, noise), shapes)
    given = settings.fwhm_channels
    if settings.resolution is not None:
        given = widths_at_resolution(spectrum, settings.resolution)
    widths = resolve_widths(spectrum, given, settings.fwhm_scatter, obvious)
    window = _window(signal, noise, settings)

    model = WindowModel(signal, noise, shape, widths.points, widths.scatter)
    runs = [
        _pick(replace(model, width=np.maximum(model.width / factor, NARROWEST)), window)
        for factor in settings.resolution_factors
    ]
    peaks = keep_best_fits(runs, shape, noise)
    if settings.remove_tail_peaks:
        peaks = remove_tail_peaks(peaks)

    chosen: dict[str, str | float] = {"noise": "gaussian", "line_shape": shape.name}
    if isinstance(window, PoissonWindow):
        chosen |= {"noise": "poisson", "dark_counts": window.dark}
    return list_peaks(
        spectrum,
        peaks,
        settings.model_copy(update=chosen),
        noise=noise,
        shape=shape,
        widths=widths,
        background=_background(spectrum, peaks, window),
    )


def _noise(signal: Floats, settings: OddsSettings) -> NoiseModel:
    if settings.noise is None:
        return measure_noise(signal)
    if settings.noise == "gaussian":
        return measure_analog_noise(signal)
    if signal.min() < 0:
        raise InputError("Negative intensities cannot be ion counts; set `noise` to gaussian.")
    return COUNTED


def _window(signal: Floats, noise: NoiseModel, settings: OddsSettings) -> Window:
    if noise.kind == "analog":
        return GaussianWindow(settings.significance, float(np.ptp(signal)), noise)
    dark = _dark_counts(signal) if settings.dark_counts is None else settings.dark_counts
    return PoissonWindow(settings.significance, dark)


def _dark_counts(counts: Floats) -> float:
    """The mean rate in the record's last quarter, leaving out the stretches that stand above it."""
    tail = counts[-len(counts) // 4 :]
    size = min(len(tail), DARK_BLOCK)
    rate = tail[len(tail) % size :].reshape(-1, size).mean(axis=1)
    typical = np.median(rate)
    return float(rate[rate <= typical + 3 * np.sqrt((typical + 1 / size) / size)].mean())


def _pick(model: WindowModel, window: Window) -> list[Peak]:
    margin, log_odds = slide(model.signal, model.width, model.shape, window.odds, rows=2)
    peaks = []
    for top in scipy_signal.find_peaks(margin, height=1e-12)[0].tolist():
        if margin[top] < margin[around(top, model.width[top] / 2, len(margin))].max():
            continue
        position = _likeliest(model, window, top)
        if isinstance(window, PoissonWindow):
            peak = refine(model, position, window.dark, 0.0)
        else:
            foot = model.signal[around(position, 2 * model.width[top], len(margin))].min()
            peak = refine(model, position, foot, np.inf)
        if peak:
            peaks.append(replace(peak, log_odds=float(log_odds[top])))
    return distinct(peaks)


def _likeliest(model: WindowModel, window: Window, top: int) -> int:
    """The maximum of the window's likelihood, within a quarter of a FWHM of that of its odds."""
    start, x = template(model.shape, float(model.width[top]))
    reach = int(model.width[top] / 4)
    first = max(top + start - reach, 0)
    points = model.signal[first : top + start + len(x) + reach].copy()
    if len(points) < len(x):
        return top
    return first - start + int(window.log_likelihood(points, x).argmax())


def _background(spectrum: Spectrum, peaks: list[Peak], window: Window) -> Curve | None:
    """The dark rate, or else each window's own fitted level."""
    if isinstance(window, PoissonWindow):
        return curve_on_axis(spectrum, np.zeros(1), np.array([window.dark]))
    if not peaks:
        return None
    apex, level = np.array(sorted((peak.apex, peak.fit.parameters[0]) for peak in peaks)).T
    return curve_on_axis(spectrum, apex, level)
