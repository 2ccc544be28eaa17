"""The odds that a spectrum is related to a set of master peaks, against coincidence.

If related, each of its landmarks lies on a master peak with probability p, within a Gaussian error
N. If not, it lies anywhere, among master peaks of local density λ. For a given warp the likelihood
ratio is Π (1 − p + p Σ N(distance) / λ). It is averaged over p, and over the warps by Laplace's
approximation, so that a large warp needs more evidence than a small one.
"""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats

SHARED = (0.2, 0.5, 0.9)  # the values of p: another species, a relative, a replicate
ERROR = 0.15  # widths: the standard deviation of a matched landmark
CLOSE = 0.35  # widths: a landmark this near to a master peak is counted as matched
NEAR, FAR = 8.0, 50.0  # widths over which λ is taken; the larger holds, as peaks come in clusters
USUAL_DRIFT = 0.5  # widths: the scale of the Cauchy prior on each term of a warp


@kernel
def log_odds_of_warp(
    time: Floats, moves: Floats, width: Floats, master: Floats, terms: int
) -> tuple[float, float]:
    """The natural logarithm of the odds, and the share of the landmarks at `time` that match."""
    log_ratios, matches, size = np.zeros(len(SHARED)), 0, 0.0
    for i in range(len(time)):
        on_peak, close, near, far = 0.0, 0, 0, 0
        for other in master:
            distance = abs(time[i] + moves[i] - other) / width[i]
            near, far = near + (distance < NEAR), far + (distance < FAR)
            if distance < 1:
                on_peak = max(on_peak, math.exp(-0.5 * (distance / ERROR) ** 2))
                close += distance < CLOSE
        density = max((near - 1) / NEAR, max(far, 1) / FAR) / 2
        ratio = on_peak / (ERROR * math.sqrt(2 * math.pi) * density)
        for k in range(len(SHARED)):
            log_ratios[k] += math.log(1 - SHARED[k] + SHARED[k] * ratio)
        matches, size = matches + (close > 0), max(size, abs(moves[i]) / width[i])
    posterior_width = ERROR * math.sqrt(2 * math.pi / max(matches, 1))
    prior = 1 / (math.pi * USUAL_DRIFT * (1 + (size / USUAL_DRIFT) ** 2))
    occam = min(terms, len(time)) * math.log(posterior_width * prior)
    return max(log_ratios) - math.log(len(SHARED)) + occam, matches / len(time)
