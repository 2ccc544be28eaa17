"""Spencer's additions to Chen's picker."""

import numpy as np

from tofpeak.peaks.published.noise import usable_variance
from tofpeak.peaks.published.results import Peak
from tofpeak.peaks.published.shapes import Shape
from tofpeak.types.pick_report import NoiseModel

TAIL_REACH = 5.0  # FWHM
TAIL_HEIGHT = 0.2


def fit_error(peak: Peak, noise: NoiseModel) -> float:
    """The root mean square residual less that of the noise, over the mean of the fit (eq. 5)."""
    model = peak.fit.model
    residual = np.sqrt(np.mean((peak.fit.observed - model) ** 2))
    expected = np.sqrt(usable_variance(noise, model).mean())
    # An analog offset is no part of the signal, and may be negative.
    dark = peak.fit.parameters[0] if noise.kind == "analog" else 0
    return float((residual - expected) / (model.mean() - dark))


def keep_best_fits(runs: list[list[Peak]], shape: Shape, noise: NoiseModel) -> list[Peak]:
    """Peaks are one if either lies in the other's window, and then the lower fit error wins."""
    if len(runs) == 1:
        return runs[0]
    peaks = sorted((peak for run in runs for peak in run), key=lambda peak: fit_error(peak, noise))
    apex, width = np.array([(peak.apex, peak.width) for peak in peaks]).reshape(-1, 2).T
    kept = np.ones(len(peaks), bool)
    for i in range(len(peaks)):
        if kept[i]:
            apart = apex[i + 1 :] - apex[i]
            outside = np.abs(apart / width[i] - shape.middle) > 0.5
            kept[i + 1 :] &= outside & (np.abs(apart / width[i + 1 :] + shape.middle) > 0.5)
    return [peak for peak, keep in zip(peaks, kept, strict=True) if keep]


def remove_tail_peaks(peaks: list[Peak]) -> list[Peak]:
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: peak.apex):
        if not (
            kept
            and peak.apex - kept[-1].apex < TAIL_REACH * kept[-1].width
            and peak.height < TAIL_HEIGHT * kept[-1].height
        ):
            kept.append(peak)
    return kept
