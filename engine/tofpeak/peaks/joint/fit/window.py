"""The stretch of bins in which one cluster of peaks is fitted."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.polyline import interval_near, value_at
from tofpeak.signal_model.components import APEX, LOG_WIDTH
from tofpeak.signal_model.drawing import draw_peak, look_up
from tofpeak.signal_model.signal import ROUGH_WINGS, Signal, misfit_allowance
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Floats

MARGIN = (1.8, 4.0)  # least and most FWHM fitted beyond a cluster's outer peaks
FOOT = 0.02  # between those, the margin ends where the line shape falls to this density


class Window(NamedTuple):
    """The bins around a cluster, and what is known there beforehand.

    After its `bins` come empty ones without weight, up to a multiple of the lanes.
    """

    first: int  # among the record's bins
    bins: int
    edges: Floats
    observed: Floats
    steady: Floats  # the mean without this cluster: background and other peaks
    weight: Floats
    noise_share: Floats  # of the variance that the weight stands for; the rest allows for misfit
    background_precision: float
    lowest_correction: float  # keeps the mean positive
    log_width: float
    width_variances: tuple[float, float]  # of a peak's ln FWHM, below and above the law's
    summits: Floats  # those of the raw record that lie here
    tolerance: float  # a fit ends when a step promises less log likelihood


@inline_kernel
def bin_of(window: Window, x: float) -> int:
    return interval_near(window.edges[: window.bins + 1], x, 0)


@inline_kernel
def width_variance(window: Window, stray: float) -> float:
    """The prior's, for a ln FWHM this far above the law."""
    return window.width_variances[1] if stray > 0 else window.width_variances[0]


@lean_kernel
def margin(table: Floats, side: float) -> float:
    widths = MARGIN[0]
    while widths < MARGIN[1] and look_up(table, side * widths)[1] > FOOT:
        widths += 0.2
    return widths


@kernel
def open_window(
    signal: Signal,
    table: Floats,
    law: WidthLaw,
    cluster: Floats,
    summits: Floats,
    margins: tuple[float, float],
    near: int,
    tolerance: float,
) -> Window:
    """The cluster's surroundings, weighed as they are now. It is taken out of `peak_sum`."""
    centre = 0.5 * (cluster[0, APEX] + cluster[-1, APEX])
    log_width = value_at(law.knots, law.log_width, centre)
    low = high = centre
    for p in range(len(cluster)):
        width = math.exp(max(cluster[p, LOG_WIDTH], log_width))
        low = min(low, cluster[p, APEX] - margins[0] * width)
        high = max(high, cluster[p, APEX] + margins[1] * width)
    first = interval_near(signal.edges, low, near)
    bins = interval_near(signal.edges, high, first) + 1 - first
    padded = -(-bins // LANES) * LANES
    rows = np.empty((5, padded + 1))
    lowest, wing_misfit = _take_out(signal, table, cluster, first, bins, rows)
    of_level = (
        value_at(signal.background_knots, signal.background_variance, centre) + wing_misfit**2
    )
    of_law = value_at(law.knots, law.variance, centre)
    return Window(
        first, bins, rows[0], rows[1][:padded], rows[2][:padded], rows[3][:padded],
        rows[4][:padded], 1 / of_level, -0.8 * lowest, log_width,
        (of_law + law.scatter**2, of_law + law.broadening**2), summits, tolerance,
    )  # fmt: skip


@lean_kernel
def _take_out(
    signal: Signal, table: Floats, cluster: Floats, first: int, bins: int, rows: Floats
) -> tuple[float, float]:
    """Fill a window's rows. Returns its lowest steady rate, and the least misfit of the wings."""
    edges, observed, steady, weight, noise_share = rows[0], rows[1], rows[2], rows[3], rows[4]
    per_gain, lowest, wing_misfit = 1 / signal.gain, np.inf, np.inf
    for n in range(bins):
        b = first + n
        noise = signal.variance[b] + signal.gain * max(signal.peak_sum[b], 0.0)
        noise_share[n] = noise / (noise + signal.weight[b] * misfit_allowance(signal.misfit[b]))
        weight[n] = signal.weight[b] * noise_share[n] * per_gain
    for p in range(len(cluster)):
        draw_peak(signal.peak_sum, signal.edges, signal.variance, table, cluster[p], -1.0, first)
    for n in range(bins):
        b = first + n
        edges[n], base = signal.edges[b], signal.variance[b] * per_gain
        per_channel = 1 / (signal.edges[b + 1] - edges[n])
        observed[n] = max(signal.sums[b] - signal.level[b] + base, 0.0)
        steady[n] = base + max(signal.peak_sum[b], 0.0)
        lowest = min(lowest, steady[n] * per_channel)
        wing_misfit = min(wing_misfit, signal.misfit[b] * per_channel)
    for n in range(bins, len(edges)):
        edges[n], weight[n] = signal.edges[first + bins], 0.0
        observed[n] = steady[n] = noise_share[n] = 1.0
    return lowest, wing_misfit / ROUGH_WINGS
