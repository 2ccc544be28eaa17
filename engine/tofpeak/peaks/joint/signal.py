"""The binned record in the terms of `cluster_fit`'s quasi-likelihood."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.background import Background
from tofpeak.peaks.joint.bins import BINS_PER_FWHM, Bins
from tofpeak.peaks.joint.peak_table import AREA, LOG_WIDTH
from tofpeak.peaks.joint.polyline import bin_sums
from tofpeak.peaks.joint.profile import draw_peaks
from tofpeak.types.base import Floats

MISFIT_LENGTH = 0.5  # in FWHM: how far one peak's departure from the line shape keeps its sign


class Signal(NamedTuple):
    edges: Floats
    observed: Floats
    base: Floats  # the mean without peaks
    variance: Floats  # the variance without peaks
    peak_sum: Floats  # all peaks together; a sweep keeps it up to date
    misfit: Floats  # how far the peaks may truly differ from the line shape
    weight: Floats
    noise_share: Floats  # of the variance that the weight stands for; the rest allows for misfit
    background_knots: Floats
    background_variance: Floats


@kernel
def build_signal(
    bins: Bins,
    background: Background,
    noise_variance: Floats,
    gain: float,
    table: Floats,
    misfit_table: Floats,
    peaks: Floats,
    strain: float,
) -> Signal:
    """`noise_variance` is per channel, at the background's knots.

    The tallest peak has `strain` times the usual misfit, and others in proportion to their height.
    """
    knots = background.knots
    variance = bin_sums(bins.edges, knots, noise_variance)
    peak_sum = draw_peaks(bins.edges, variance, table, peaks)
    misfit = draw_peaks(bins.edges, variance, misfit_table, _strained(peaks, strain))
    observed = bin_sums(bins.edges, knots, background.level)
    base, weight, noise_share = np.empty(len(misfit)), np.empty(len(misfit)), np.empty(len(misfit))
    for b in range(len(observed)):
        base[b] = variance[b] / gain
        observed[b] = max(bins.sums[b] - observed[b] + base[b], 0.0)
        noise = variance[b] + gain * peak_sum[b]
        allowance = MISFIT_LENGTH * BINS_PER_FWHM * misfit[b] ** 2
        noise_share[b] = noise / (noise + bins.trust[b] * allowance)
        weight[b] = bins.trust[b] * noise_share[b] / gain
    return Signal(
        bins.edges, observed, base, variance, peak_sum, misfit, weight, noise_share, knots,
        background.variance,
    )  # fmt: skip


@kernel
def _strained(peaks: Floats, strain: float) -> Floats:
    strained, tallest = peaks.copy(), 0.0
    for peak in peaks:
        tallest = max(tallest, peak[AREA] * math.exp(-peak[LOG_WIDTH]))
    for peak in strained:
        peak[AREA] *= max(strain * peak[AREA] * math.exp(-peak[LOG_WIDTH]) / tallest, 1.0)
    return strained
