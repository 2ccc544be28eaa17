"""Reasons to look twice at a fitted peak."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interval
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up
from tofpeak.signal_model.signal import Signal
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import Flag

OVERLAP, POOR_FIT, CLIPPED, EDGE = (int(flag) for flag in Flag)
CORE = 1.0  # in FWHM on each side of the apex: the stretch that is judged
FOREIGN = 0.1  # of a peak's own signal there, coming from others
UNLIKELY = 3.5  # in σ of the deviance; noise alone gets there once in 4,000 peaks
CUT_OFF = 0.05  # the density of the line shape at the record's end


@kernel
def flag_peaks(signal: Signal, table: Floats, peaks: Floats) -> Ints:
    flags, edges = np.zeros(len(peaks), np.int64), signal.edges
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
            deviance += 2 * max(surprise, 0.0) * signal.trust[b] / signal.gain
            flags[p] |= CLIPPED if signal.trust[b] == 0 else 0
        flags[p] |= OVERLAP if everything - own > FOREIGN * own else 0
        flags[p] |= POOR_FIT if _normal_score(deviance, max(last - first - 1, 1)) > UNLIKELY else 0
        for end in (edges[0], edges[-1]):
            flags[p] |= EDGE if look_up(table, (end - apex) / width)[1] > CUT_OFF else 0
    return flags


@kernel
def _normal_score(chi_square: float, freedom: int) -> float:
    """Wilson and Hilferty's cube root."""
    variance = 2 / (9 * freedom)
    return float(((chi_square / freedom) ** (1 / 3) - 1 + variance) / math.sqrt(variance))
