"""Places where the residual hints at a peak that no cluster would reach."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.signal_model.components import APEX, AREA, COLUMNS, LOG_WIDTH
from tofpeak.signal_model.signal import Signal, misfit_allowance
from tofpeak.signal_model.width.law import WidthLaw, width_at
from tofpeak.types.base import Floats

BOX = 1.2  # in FWHM: the running sum that best matches a peak
BOX_SHARE = 0.8  # of a peak's area, roughly, inside it
SCREEN = 0.6  # of the ratio a peak needs: a box sees less than the fit that will judge it
CLEARANCE = 1.2  # in FWHM, from known peaks and from better candidates
STRETCH = 128  # bins searched with one width
LONGEST_BOX = 32  # in bins


@kernel
def find_candidates(signal: Signal, law: WidthLaw, peaks: Floats, needed: float) -> Floats:
    """New rows for the peak table, from the Poisson deviance of a running sum."""
    edges, bins = signal.edges, len(signal.sums)
    found, running = np.empty((bins // 2 + 1, COLUMNS)), np.zeros((STRETCH + LONGEST_BOX + 1, 3))
    count, known, last_ratio = 0, 0, 0.0
    for start in range(0, bins, STRETCH):
        width = width_at(law, edges[start])
        box = min(max(round(BOX * width / (edges[start + 1] - edges[start])), 1), LONGEST_BOX)
        size = min(STRETCH + box - 1, bins - start)
        _accumulate(signal, start, size, running)
        for first in range(size - box + 1):
            stop = first + box
            excess = running[stop, 0] - running[first, 0]
            variance = running[stop, 2] - running[first, 2]
            if excess * abs(excess) <= 2 * SCREEN * needed * variance or not variance > 0:
                continue
            mean = (running[stop, 1] - running[first, 1]) / signal.gain
            ratio = ((mean + excess) * math.log(1 + excess / mean) - excess) * mean / variance
            apex = 0.5 * (edges[start + first] + edges[start + first + box])
            while known < len(peaks) - 1 and peaks[known + 1, APEX] < apex:
                known += 1
            if not ratio > SCREEN * needed or _is_taken(peaks[known : known + 2], apex):
                continue
            if count and apex - found[count - 1, APEX] < max(CLEARANCE * width, 2.0):
                if ratio <= last_ratio:
                    continue
                count -= 1
            found[count] = 0.0
            found[count, AREA], found[count, APEX] = excess / BOX_SHARE, apex
            found[count, LOG_WIDTH] = math.log(width)
            count, last_ratio = min(count + 1, len(found) - 1), ratio
    return found[:count].copy()


@lean_kernel
def _accumulate(signal: Signal, start: int, size: int, running: Floats) -> None:
    """Running sums of the residual, of its noise, and of that with the allowance for misfit."""
    excess = noise = variance = 0.0
    for n in range(size):
        b = start + n
        if signal.weight[b] > 0:
            excess += signal.sums[b] - signal.level[b] - signal.peak_sum[b]
            own = signal.variance[b] + signal.gain * signal.peak_sum[b]
            noise, variance = noise + own, variance + (own + misfit_allowance(signal.misfit[b]))
        running[n + 1, 0], running[n + 1, 1], running[n + 1, 2] = excess, noise, variance


@lean_kernel
def _is_taken(neighbours: Floats, apex: float) -> bool:
    for p in range(len(neighbours)):
        if abs(neighbours[p, APEX] - apex) < CLEARANCE * math.exp(neighbours[p, LOG_WIDTH]):
            return True
    return False
