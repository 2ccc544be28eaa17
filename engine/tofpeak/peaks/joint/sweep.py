"""One pass along the record, fitting each cluster of peaks while the others stand still."""

import math

import numpy as np

from tofpeak.numerics.cholesky import invert
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.peaks.joint.fit.cluster import (
    Fit,
    fit_cluster,
    repeatability,
    width_precision,
)
from tofpeak.peaks.joint.fit.window import Window, bin_of, margin, open_window
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.peaks.joint.search.anchors import summit_of
from tofpeak.peaks.joint.search.selection import MOST_ADDED, NEAR, Rules, is_pedestal, select_peaks
from tofpeak.signal_model import components as column
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import draw_peak
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Floats

LARGEST_CLUSTER = 6  # a longer chain is cut at its widest gap, since cost grows with the cube
TIP = 1.7  # a FWHM over its summit's width, at the most: a long tail lifts the dips
APART = 1.5  # in FWHM


@kernel
def sweep(
    signal: Signal, table: Floats, law: WidthLaw, peaks: Floats, summits: Floats, rules: Rules
) -> Floats:
    """The peaks that survive or arise, nearly in order, with every column filled."""
    fitted = np.empty((len(peaks) * (2 + MOST_ADDED), column.COLUMNS))
    margins = margin(table, -1.0), margin(table, 1.0)
    starts = np.zeros(1 + 3 * LARGEST_CLUSTER)
    first = count = near = taken = 0
    border = -np.inf
    while first < len(peaks):
        cluster = peaks[first : _cluster_end(peaks, first)]
        first += len(cluster)
        reach = np.inf if first == len(peaks) else 0.5 * (peaks[first, APEX] - cluster[-1, APEX])
        low = max(border, cluster[0, APEX] - math.exp(cluster[0, LOG_WIDTH]))
        border = cluster[-1, APEX] + min(reach, math.exp(cluster[-1, LOG_WIDTH]))
        while taken < len(summits) and summits[taken, summit.APEX] < low:
            taken += 1
        stop = taken
        while stop < len(summits) and summits[stop, summit.APEX] < border:
            stop += 1
        start = starts[: 1 + 3 * len(cluster)]
        for p in range(len(cluster)):
            for parameter in range(3):
                start[1 + 3 * p + parameter] = cluster[p, parameter]
        own_summits = summits[taken:stop]
        window = open_window(
            signal, table, law, cluster, own_summits, margins, near, rules.tolerance
        )
        taken = stop
        near = window.first
        fit, inverse, ratios = select_peaks(window, table, start, rules)
        if rules.may_add and rules.is_counted and _withdraw_allowance(window, fit):
            fit = fit_cluster(window, table, fit.parameters, -np.inf)
            inverse = invert(fit.cholesky)
        scatter = repeatability(window, fit, inverse)
        for p in range(len(ratios)):
            # A shoulder exists only by the line shape, so that shape's error is part of its own.
            own = summit_of(window.summits, fit.parameters, p)
            _record(window, fit, inverse, inverse if own < 0 else scatter, p, fitted[count])
            if own >= 0:  # a pedestal that the peak has taken in is not the instrument's response
                most = math.log(TIP * window.summits[own, summit.WIDTH])
                fitted[count, column.FREE_LOG_WIDTH] = min(
                    fitted[count, column.FREE_LOG_WIDTH], most
                )
            fitted[count, column.LOG_LIKELIHOOD_RATIO] = ratios[p]
            fitted[count, column.IS_PEDESTAL] = is_pedestal(window, fit.parameters, p)
            draw_peak(
                signal.peak_sum, signal.edges, signal.variance, table, fitted[count], 1.0, near
            )
            count += 1
    return fitted[:count]


@lean_kernel
def _withdraw_allowance(window: Window, fit: Fit) -> bool:
    """Give the cores their full weight back, unless a misfit could be passed to a neighbour.

    The allowance was for deciding which peaks there are. Left in, it would let the priors, and not
    its own counts, set a bright peak's width and area. An analog detector's noise under a peak is
    too uncertain to be trusted so far.
    """
    parameters, least, is_crowded = fit.parameters, 1.0, False
    for at in range(1, len(parameters), 3):
        least = min(least, window.noise_share[bin_of(window, parameters[at + APEX])])
        for other in range(1, at, 3):
            width = math.exp(max(parameters[at + LOG_WIDTH], parameters[other + LOG_WIDTH]))
            is_crowded |= abs(parameters[at + APEX] - parameters[other + APEX]) < APART * width
    if least > 0.7 or (is_crowded and _shows_misfit(window, fit.mean)):
        return False
    for b in range(window.bins):
        share = min(window.noise_share[b] / least, 1.0)
        window.weight[b] *= share / window.noise_share[b]
        window.noise_share[b] = share
    return True


@lean_kernel
def _shows_misfit(window: Window, mean: Floats) -> bool:
    """Whether Pearson's χ², with noise alone, is over three standard deviations too high."""
    total = 0.0
    for b in range(window.bins):
        precision = window.weight[b] / (window.noise_share[b] * mean[b])
        total += precision * (window.observed[b] - mean[b]) ** 2
    return total > window.bins + 3 * math.sqrt(2 * window.bins)


@lean_kernel
def _cluster_end(peaks: Floats, first: int) -> int:
    cut, widest = first + 1, -np.inf
    for p in range(first + 1, len(peaks)):
        width = math.exp(max(peaks[p - 1, LOG_WIDTH], peaks[p, LOG_WIDTH]))
        gap = (peaks[p, APEX] - peaks[p - 1, APEX]) / width
        if gap > NEAR:
            return p
        if gap > widest:
            cut, widest = p, gap
        if p - first == LARGEST_CLUSTER:
            return cut
    return len(peaks)


@lean_kernel
def _record(
    window: Window, fit: Fit, inverse: Floats, scatter: Floats, p: int, row: Floats
) -> None:
    at = 1 + 3 * p
    for parameter in range(3):
        row[parameter] = fit.parameters[at + parameter]
        row[column.AREA_VARIANCE + parameter] = scatter[at + parameter, at + parameter]
    row[column.AREA_WIDTH_COVARIANCE] = scatter[at + AREA, at + LOG_WIDTH]
    posterior = inverse[at + LOG_WIDTH, at + LOG_WIDTH]
    from_data = max(1 - posterior * width_precision(window, row[LOG_WIDTH]), 1e-6)
    row[column.FREE_LOG_WIDTH] = window.log_width + (row[LOG_WIDTH] - window.log_width) / from_data
    row[column.FREE_LOG_WIDTH_VARIANCE] = posterior / from_data
