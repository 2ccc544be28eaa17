"""Chen's resolution, and the choice of line shape, by the likelihood of obvious peaks (§4.2.2)."""

from dataclasses import replace

import numpy as np

from tofpeak.peaks.published.fitting import Fit, Problem, fit_peaks
from tofpeak.peaks.published.shapes import LEAST_POINTS, Shape
from tofpeak.peaks.published.widths import BRIGHT, ObviousPeak
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.spectrum import Spectrum

MOST_PEAKS = 100  # as Chen used


def fit_obvious_peaks(
    signal: Floats, noise: NoiseModel, obvious: list[ObviousPeak], shapes: list[Shape]
) -> tuple[Shape, list[ObviousPeak]]:
    """The shape that most bright peaks prefer, and the peaks with their likeliest widths under it.

    Every shape and width is judged on the same points, those above half height: likelihoods of
    windows of different lengths cannot be compared.
    """
    brightest = sorted(obvious, key=lambda peak: -peak.snr)[:MOST_PEAKS]
    chosen = [peak for peak in brightest if peak.snr > BRIGHT] or brightest[:3]
    if not chosen:
        return shapes[0], obvious
    fits = [[_fit_width(signal, noise, peak, shape) for peak in chosen] for shape in shapes]
    chi_square = np.array([[fit.chi_square for fit in row] for row in fits])
    best = int((chi_square / (chi_square.sum(axis=0) + 1e-12)).sum(axis=1).argmin())
    width = {peak: float(fit.parameters[4]) for peak, fit in zip(chosen, fits[best], strict=True)}
    return shapes[best], [replace(peak, width=width.get(peak, peak.width)) for peak in obvious]


def _fit_width(signal: Floats, noise: NoiseModel, peak: ObviousPeak, shape: Shape) -> Fit:
    middle, half = (peak.left + peak.right) / 2, max(peak.right - peak.left, LEAST_POINTS) / 2
    span = max(int(np.ceil(middle - half)), 0), min(int(middle + half) + 1, len(signal))
    start = np.array([peak.base, 0, peak.height, middle - shape.middle * peak.width, peak.width])
    freedom = np.array([0, 0, np.inf, np.inf, np.inf])
    return fit_peaks(Problem(signal, span, shape, noise, start, freedom))


def widths_at_resolution(spectrum: Spectrum, resolution: float) -> Curve:
    """FWHM = t/R. Time zero is where the m/z axis would reach 0, or else channel 0."""
    first, last = spectrum.channel[[0, -1]]
    zero = 0.0
    if spectrum.mz is not None:
        middle = len(spectrum) // 2  # the start of a record may lie before time zero
        low, high = np.sqrt(np.maximum(spectrum.mz[[middle, -1]], 0))
        if high > low:
            zero = last - high * (last - spectrum.channel[middle]) / (high - low)
    channel = np.array([min(max(first, zero), last), last])
    width = np.maximum((channel - zero) / resolution, 1e-9)
    return Curve(channel=channel.tolist(), value=width.tolist())
