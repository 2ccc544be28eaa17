"""What a peak list leaves unexplained of its spectrum, in a few bins to each FWHM."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.alignment.cells.points import NARROWEST, places_on
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums, value_at
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.shape.model import Shape
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.spectrum import Spectrum

BINS_PER_FWHM = 4  # which loses under 3% of what is known of an area
STRETCH = 64  # bins from knot to knot of the background; the record is padded to a whole number
MISFIT = 0.03  # of the picked peaks' signal, by which their line shape may be wrong
LEAST_VARIANCE = 0.05  # in ions squared, so that an empty stretch still has a sigma


class Residual(NamedTuple):
    """The bins after the record's end have no size and no weight."""

    edges: Floats
    whitened: Floats  # in standard deviations
    per_sigma: Floats
    gain: float  # the variance that each unit of signal adds


def drawable(
    spectrum: Spectrum, peaks: PeakList, shape: Shape, widths: tuple[Floats, Floats]
) -> Floats:
    """A row for each picked peak, in points. `widths` stand in for those that a list lacks."""
    drawn, half = np.empty((len(peaks), 3)), peaks.fwhm_channels / 2
    spans = np.concatenate([peaks.channel - half, peaks.channel, peaks.channel + half])
    low, drawn[:, APEX], high = places_on(spectrum.channel, spans).reshape(3, -1)
    width = np.where(half > 0, high - low, np.interp(drawn[:, APEX], *widths))
    drawn[:, LOG_WIDTH] = np.log(np.maximum(width, NARROWEST / 4))
    apex_density = shape.apex_density(drawn[:, APEX])
    drawn[:, AREA] = np.where(peaks.height > 0, peaks.height * width / apex_density, peaks.area)
    return drawn


def residual_of(
    spectrum: Spectrum, peaks: PeakList, shape: Shape, drawn: Floats, widths: tuple[Floats, Floats]
) -> Residual:
    """Less the list's background and the `drawn` peaks. Without a noise model points weigh 1."""
    edges, sums = _bin(spectrum.intensity, *widths)
    level, noise = _summed(spectrum, edges, peaks.background), peaks.report.noise
    variance = _variance(spectrum, edges, level, noise) if noise else edges[1:] - edges[:-1]
    signal = np.zeros(len(sums))
    shape.add_peaks(signal, edges, variance if noise else 0 * variance, drawn)
    gain = noise.gain * noise.correlation_length if noise else 0.0
    return _whiten(edges, sums, level, signal, variance, gain, MISFIT if noise else 0.0)


def _summed(spectrum: Spectrum, edges: Floats, curve: Curve | None) -> Floats:
    if curve is None:
        return np.zeros(len(edges) - 1)
    knots = places_on(spectrum.channel, np.array(curve.channel))
    return bin_sums(edges, knots, np.array(curve.value))


def _variance(spectrum: Spectrum, edges: Floats, level: Floats, noise: NoiseModel) -> Floats:
    """What each bin adds to the variance of a long sum, without peaks."""
    if noise.background_variance:
        return _summed(spectrum, edges, noise.background_variance) * noise.correlation_length
    size = edges[1:] - edges[:-1]
    return noise.variance(level / size) * (size * noise.correlation_length)


@kernel
def _bin(intensity: Floats, knots: Floats, widths: Floats) -> tuple[Floats, Floats]:
    edges, sums = np.empty(len(intensity) + 1), np.empty(len(intensity))
    count = start = size = 0
    while start < len(intensity):
        if count % 32 == 0:
            size = max(
                round(min(value_at(knots, widths, start), len(intensity)) / BINS_PER_FWHM), 1
            )
        total, stop = 0.0, min(start + size, len(intensity))
        for point in range(start, stop):
            total += intensity[point]
        edges[count], sums[count] = start - 0.5, total
        count, start = count + 1, stop
    edges[count] = start - 0.5
    return edges[: count + 1], sums[:count]


@kernel
def _whiten(
    edges: Floats,
    sums: Floats,
    level: Floats,
    signal: Floats,
    variance: Floats,
    gain: float,
    misfit: float,
) -> Residual:
    bins, mean_variance = len(sums), 0.0
    padded = -(-bins // STRETCH) * STRETCH
    padded_edges, whitened, per_sigma = (
        np.full(padded + 1, edges[-1]),
        np.zeros(padded),
        np.zeros(padded),
    )
    for b in range(bins):
        mean_variance += variance[b] + gain * signal[b]
    least = max(LEAST_VARIANCE * gain**2, 1e-6 * mean_variance / bins, 1e-200)
    for b in range(bins):
        whole = variance[b] + gain * signal[b] + (misfit * signal[b]) ** 2
        padded_edges[b], per_sigma[b] = edges[b], 1 / math.sqrt(max(whole, least))
        whitened[b] = (sums[b] - level[b] - signal[b]) * per_sigma[b]
    return Residual(padded_edges, whitened, per_sigma, gain)
