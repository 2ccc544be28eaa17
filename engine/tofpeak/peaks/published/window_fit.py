"""Refine a peak that a sliding window has found, as both Chen and Si do, within one FWHM."""

from dataclasses import dataclass

import numpy as np

from tofpeak.peaks.published.fitting import Problem, fit_peaks
from tofpeak.peaks.published.results import Peak, read_peak
from tofpeak.peaks.published.shapes import Shape
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import NoiseModel

SAME_PEAK = 0.5  # FWHM


@dataclass(frozen=True, eq=False)
class WindowModel:
    """What is taken as known about a record. `width` is the FWHM at each point."""

    signal: Floats
    noise: NoiseModel
    shape: Shape
    width: Floats
    fwhm_scatter: float


def refine(
    model: WindowModel, position: int, level: float, level_sigma: float, slope: float = 0.0
) -> Peak | None:
    """The likeliest height and apex, or None if the likelihood has no maximum near `position`.

    The papers compare likelihoods of windows that hold different points, which adds the noise of
    the points that come and go. Here the window stays while the line shape moves, and then is
    centred anew.
    """
    width, apex, size = float(model.width[position]), float(position), len(model.signal)
    freedom, span = np.array([level_sigma, 0, np.inf, np.inf, 0]), (0, 0)
    for _ in range(3):
        start, stop = model.shape.window(apex, width)
        if span == (span := (max(start, 0), min(stop, size))):
            break
        height = model.signal[slice(*span)].max() - level
        if span[1] - span[0] < 4 or height <= 0:
            return None
        guess = np.array([level, slope, height, apex, width])
        fit = fit_peaks(Problem(model.signal, span, model.shape, model.noise, guess, freedom))
        apex = float(fit.parameters[3])
        if abs(apex - position) > SAME_PEAK * width + 0.5 or not 0 <= apex <= size - 1:
            return None
    peak = read_peak(fit, 0, model.shape, model.fwhm_scatter)
    return peak if peak.apex_sigma < width else None


def distinct(peaks: list[Peak]) -> list[Peak]:
    """Where two windows have led to one peak, keep the clearer."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: peak.apex):
        if not kept or peak.apex - kept[-1].apex >= SAME_PEAK * peak.width:
            kept.append(peak)
        elif peak.snr > kept[-1].snr:
            kept[-1] = peak
    return kept
