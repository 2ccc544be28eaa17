"""One pass along the record, fitting each cluster of peaks while the others stand still."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint import peak_table as column
from tofpeak.peaks.joint.cluster_fit import (
    Fit,
    Window,
    fit_cluster,
    inverse_hessian,
    repeatability,
    width_precision,
)
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.polyline import interval, value_at
from tofpeak.peaks.joint.profile import draw_peak, look_up
from tofpeak.peaks.joint.selection import MOST_ADDED, NEAR, Rules, is_pedestal, select_peaks
from tofpeak.peaks.joint.signal import ROUGH_WINGS, Signal, misfit_allowance
from tofpeak.peaks.joint.widths import WidthLaw
from tofpeak.types.base import Floats

LARGEST_CLUSTER = 6  # a longer chain is cut at its widest gap, since cost grows with the cube
MARGIN = (1.8, 4.0)  # least and most FWHM fitted beyond a cluster's outer peaks
APART = 1.5  # in FWHM
FOOT = 0.02  # between those, the margin ends where the line shape falls to this density


@kernel
def sweep(signal: Signal, table: Floats, law: WidthLaw, peaks: Floats, rules: Rules) -> Floats:
    """The peaks that survive or arise, nearly in order, with every column filled."""
    fitted = np.zeros((len(peaks) * (1 + MOST_ADDED), column.COLUMNS))
    before, after = _margin(table, -1.0), _margin(table, 1.0)
    first = count = 0
    while first < len(peaks):
        cluster = peaks[first : _cluster_end(peaks, first)]
        first += len(cluster)
        start = np.zeros(1 + 3 * len(cluster))
        for p in range(len(cluster)):
            for parameter in range(3):
                start[1 + 3 * p + parameter] = cluster[p, parameter]
        window = _window(signal, table, law, cluster, before, after)
        fit, ratios = select_peaks(window, table, start, rules)
        if rules.may_add and _withdraw_allowance(window, fit):
            fit = fit_cluster(window, table, fit.parameters)
        inverse = inverse_hessian(fit)
        scatter = repeatability(window, fit, inverse)
        for p in range(len(ratios)):
            _record(window, fit, inverse, scatter, p, fitted[count])
            fitted[count, column.LOG_LIKELIHOOD_RATIO] = ratios[p]
            fitted[count, column.IS_PEDESTAL] = is_pedestal(window, fit.parameters, p)
            draw_peak(signal.peak_sum, signal.edges, signal.variance, table, fitted[count], 1.0)
            count += 1
    return fitted[:count]


@kernel
def _withdraw_allowance(window: Window, fit: Fit) -> bool:
    """Give the cores their full weight back, unless a misfit could be passed to a neighbour.

    The allowance was for deciding which peaks there are. Left in, it would let the priors, and not
    its own counts, set a bright peak's width and area.
    """
    parameters, least, is_crowded = fit.parameters, 1.0, False
    for at in range(1, len(parameters), 3):
        least = min(least, window.noise_share[interval(window.edges, parameters[at + APEX])])
        for other in range(1, at, 3):
            width = math.exp(max(parameters[at + LOG_WIDTH], parameters[other + LOG_WIDTH]))
            is_crowded |= abs(parameters[at + APEX] - parameters[other + APEX]) < APART * width
    if least > 0.7 or (is_crowded and _shows_misfit(window, fit.mean)):
        return False
    for b in range(len(window.weight)):
        share = min(window.noise_share[b] / least, 1.0)
        window.weight[b] *= share / window.noise_share[b]
        window.noise_share[b] = share
    return True


@kernel
def _shows_misfit(window: Window, mean: Floats) -> bool:
    """Whether Pearson's χ², with noise alone, is over three standard deviations too high."""
    total = 0.0
    for b in range(len(mean)):
        precision = window.weight[b] / (window.noise_share[b] * mean[b])
        total += precision * (window.observed[b] - mean[b]) ** 2
    return total > len(mean) + 3 * math.sqrt(2 * len(mean))


@kernel
def _margin(table: Floats, side: float) -> float:
    margin = MARGIN[0]
    while margin < MARGIN[1] and look_up(table, side * margin)[1] > FOOT:
        margin += 0.2
    return margin


@kernel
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


@kernel
def _window(
    signal: Signal, table: Floats, law: WidthLaw, cluster: Floats, before: float, after: float
) -> Window:
    """The cluster's surroundings, weighed as they are now. It is taken out of `peak_sum`."""
    centre = 0.5 * (cluster[0, APEX] + cluster[-1, APEX])
    log_width = value_at(law.knots, law.log_width, centre)
    low = high = centre
    for p in range(len(cluster)):
        width = math.exp(max(cluster[p, LOG_WIDTH], log_width))
        low = min(low, cluster[p, APEX] - before * width)
        high = max(high, cluster[p, APEX] + after * width)
    first, stop = interval(signal.edges, low), interval(signal.edges, high) + 1
    rows = np.empty((4, stop - first))
    observed, steady, weight, noise_share = rows[0], rows[1], rows[2], rows[3]
    for n in range(len(observed)):
        b = np.uint64(first + n)
        noise = signal.variance[b] + signal.gain * max(signal.peak_sum[b], 0.0)
        noise_share[n] = noise / (noise + signal.trust[b] * misfit_allowance(signal.misfit[b]))
        weight[n] = signal.trust[b] * noise_share[n] / signal.gain
    for p in range(len(cluster)):
        draw_peak(signal.peak_sum, signal.edges, signal.variance, table, cluster[p], -1.0)
    edges, lowest, wing_misfit = signal.edges[first : stop + 1], np.inf, np.inf
    for n in range(len(observed)):
        b, per_channel = np.uint64(first + n), 1 / (edges[n + 1] - edges[n])
        base = signal.variance[b] / signal.gain
        observed[n] = max(signal.sums[b] - signal.level[b] + base, 0.0)
        steady[n] = base + max(signal.peak_sum[b], 0.0)
        lowest = min(lowest, steady[n] * per_channel)
        wing_misfit = min(wing_misfit, signal.misfit[b] * per_channel / ROUGH_WINGS)
    doubt = value_at(signal.background_knots, signal.background_variance, centre) + wing_misfit**2
    return Window(
        edges, observed, steady, weight, noise_share, 1 / doubt, -0.8 * lowest, log_width,
        value_at(law.knots, law.variance, centre),
    )  # fmt: skip


@kernel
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
