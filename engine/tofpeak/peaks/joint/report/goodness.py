"""How well the finished model fits the record: peak by peak, and as a whole."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interval
from tofpeak.numerics.rows import column_of, ordered_by
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw, width_at
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import Flag

OVERLAP, POOR_FIT, CLIPPED, EDGE = (int(flag) for flag in Flag)
CORE = 1.0  # in FWHM on each side of the apex: the stretch that is judged
FOREIGN = 0.1  # of a peak's own signal there, coming from others
UNLIKELY = 3.5  # in σ of the deviance; noise alone gets there once in 4,000 peaks
GROUP = 3  # bins whose residuals are judged together
GROSS = 0.15  # of the height of the tallest peak nearby
CUT_OFF = 0.05  # the density of the line shape at the record's end


@kernel
def judge_peaks(signal: Signal, table: Floats, peaks: Floats) -> tuple[Ints, Floats]:
    """Each peak's flags, and how many times more its residual varies than noise could make it."""
    flags, dispersion, edges = np.zeros(len(peaks), np.int64), np.empty(len(peaks)), signal.edges
    for p in range(len(peaks)):
        apex, width = peaks[p, APEX], math.exp(peaks[p, LOG_WIDTH])
        first, last = interval(edges, apex - CORE * width), interval(edges, apex + CORE * width)
        own = look_up(table, (edges[last + 1] - apex) / width)[0]
        own = peaks[p, AREA] * (own - look_up(table, (edges[first] - apex) / width)[0])
        everything = deviance = 0.0
        for b in range(first, last + 1):
            everything += signal.peak_sum[b]
            base = signal.variance[b] / signal.gain
            observed = max(signal.sums[b] - signal.level[b] + base, 1e-9 * base)
            mean = base + max(signal.peak_sum[b], 0.0)
            surprise = observed * math.log(observed / mean) - (observed - mean)
            deviance += 2 * max(surprise, 0.0) * signal.weight[b] / signal.gain
            flags[p] |= CLIPPED if signal.weight[b] == 0 else 0
        flags[p] |= OVERLAP if everything - own > FOREIGN * own else 0
        freedom = max(last - first - 1, 1)
        flags[p] |= POOR_FIT if _normal_score(deviance, freedom) > UNLIKELY else 0
        dispersion[p] = max(deviance / freedom - math.sqrt(2 / freedom), 1.0)
        for end in (edges[0], edges[-1]):
            flags[p] |= EDGE if look_up(table, (end - apex) / width)[1] > CUT_OFF else 0
    return flags, dispersion


@kernel
def unexplained_signal(signal: Signal, law: WidthLaw) -> tuple[float, Floats]:
    """The residual's area beyond the noise, and the places where it is gross, the worst first."""
    bins, missed, count = len(signal.sums), 0.0, 0
    found = np.empty((bins // GROUP + 1, 2))  # a place, and minus the size
    for first in range(0, bins - GROUP + 1, GROUP):
        residual = variance = 0.0
        for b in range(first, first + GROUP):
            residual += signal.weight[b] * (signal.sums[b] - signal.level[b] - signal.peak_sum[b])
            variance += signal.variance[b] + signal.gain * signal.peak_sum[b]
        variance += 2 * signal.gain * abs(residual)  # a few ions stray farther than a normal would
        if residual**2 <= UNLIKELY**2 * variance:
            continue
        missed += abs(residual) - UNLIKELY * math.sqrt(variance)
        tallest, place = 0.0, 0.5 * (signal.edges[first] + signal.edges[first + GROUP])
        for near in range(max(first - 3 * GROUP, 0), min(first + 4 * GROUP, bins)):
            tallest = max(tallest, signal.peak_sum[near])
        if residual**2 > 3 * UNLIKELY**2 * variance and abs(residual) > GROSS * GROUP * tallest:
            if count and place - found[count - 1, 0] < 2 * width_at(law, place):
                continue
            found[count, 0], found[count, 1], count = place, -abs(residual), count + 1
    return missed, column_of(ordered_by(found[:count], 1), 0)


@kernel
def _normal_score(chi_square: float, freedom: int) -> float:
    """Wilson and Hilferty's cube root."""
    variance = 2 / (9 * freedom)
    return float(((chi_square / freedom) ** (1 / 3) - 1 + variance) / math.sqrt(variance))
