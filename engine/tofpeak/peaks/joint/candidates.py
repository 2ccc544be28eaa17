"""Places where the residual hints at a peak that no cluster would reach."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.bins import BINS_PER_FWHM
from tofpeak.peaks.joint.peak_table import APEX, AREA, COLUMNS, LOG_WIDTH
from tofpeak.peaks.joint.polyline import value_at
from tofpeak.peaks.joint.signal import Signal
from tofpeak.peaks.joint.widths import WidthLaw
from tofpeak.types.base import Floats

BOX = 1.2  # in FWHM: the running sum that best matches a peak
BOX_SHARE = 0.8  # of a peak's area, roughly, inside it
SCREEN = 0.5  # of the ratio a peak needs: a box sees less than the fit that will judge it
CLEARANCE = 1.2  # in FWHM, from known peaks and from better candidates


@kernel
def find_candidates(signal: Signal, law: WidthLaw, peaks: Floats, needed: float) -> Floats:
    """New rows for the peak table, from the Poisson deviance of a running sum."""
    edges, bins = signal.edges, len(signal.observed)
    found = np.zeros((bins // 2 + 1, COLUMNS))
    count, known, last_ratio = 0, 0, 0.0
    first = stop = 0
    excess = mean = variance = width = 0.0
    for b in range(bins):
        if b % (16 * BINS_PER_FWHM) == 0:  # starting afresh also sheds rounding errors
            width = math.exp(value_at(law.knots, law.log_width, edges[b]))
            first = stop = b
            excess = mean = variance = 0.0
        size = max(round(BOX * width / (edges[b + 1] - edges[b])), 1)
        while first < b or stop < min(b + size, bins):
            n, sign = (first, -1.0) if first < b else (stop, 1.0)
            first, stop = (first + 1, stop) if first < b else (first, stop + 1)
            if signal.weight[n] > 0:
                expected = signal.base[n] + signal.peak_sum[n]
                excess += sign * (signal.observed[n] - expected)
                mean += sign * expected
                variance += sign * expected / signal.weight[n]
        if excess <= 0 or excess * excess <= 2 * SCREEN * needed * variance or not mean > 0:
            continue
        ratio = ((mean + excess) * math.log(1 + excess / mean) - excess) * mean / variance
        apex = 0.5 * (edges[first] + edges[stop])
        while known < len(peaks) - 1 and peaks[known + 1, APEX] < apex:
            known += 1
        if not ratio > SCREEN * needed or _is_taken(peaks[known : known + 2], apex):
            continue
        if count and apex - found[count - 1, APEX] < max(CLEARANCE * width, 2.0):
            if ratio <= last_ratio:
                continue
            count -= 1
        found[count, AREA], found[count, APEX] = excess / BOX_SHARE, apex
        found[count, LOG_WIDTH] = math.log(width)
        count, last_ratio = min(count + 1, len(found) - 1), ratio
    return found[:count]


@kernel
def _is_taken(neighbours: Floats, apex: float) -> bool:
    for p in range(len(neighbours)):
        if abs(neighbours[p, APEX] - apex) < CLEARANCE * math.exp(neighbours[p, LOG_WIDTH]):
            return True
    return False
