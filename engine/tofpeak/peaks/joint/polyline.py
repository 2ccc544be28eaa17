"""Piecewise-linear curves: looking them up and thinning them."""

import numpy as np

from tofpeak.jit import kernel
from tofpeak.types.base import Bools, Floats


@kernel
def interval(knots: Floats, x: float) -> int:
    """The i with knots[i] ≤ x < knots[i + 1], or the nearest such interval."""
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if knots[middle] <= x:
            low = middle
        else:
            high = middle
    return low


@kernel
def value_at(knots: Floats, values: Floats, x: float) -> float:
    i = interval(knots, x)
    share = min(max((x - knots[i]) / (knots[i + 1] - knots[i]), 0.0), 1.0)
    return float(values[i] + share * (values[i + 1] - values[i]))


@kernel
def bin_sums(edges: Floats, knots: Floats, rate: Floats) -> Floats:
    """A rate per channel, read at each bin's centre and multiplied by the bin's size."""
    sums = np.empty(len(edges) - 1)
    b, bins = np.uint64(0), np.uint64(len(sums))
    for i in range(len(knots)):
        before = max(i - 1, 0)
        slope = (rate[i] - rate[before]) / (knots[i] - knots[before]) if i else 0.0
        while b < bins and edges[b] + edges[b + np.uint64(1)] < 2 * knots[i]:
            low, high = edges[b], edges[b + np.uint64(1)]
            sums[b] = (rate[i] + slope * (0.5 * (low + high) - knots[i])) * (high - low)
            b += np.uint64(1)
    for rest in range(b, bins):
        sums[rest] = rate[-1] * (edges[rest + np.uint64(1)] - edges[rest])
    return sums


@kernel
def needed_knots(knots: Floats, values: Floats, tolerance: Floats) -> Bools:
    """Few enough knots to store, whose polyline stays within `tolerance` of all the others."""
    needed = np.zeros(len(knots), np.bool_)
    needed[0] = needed[-1] = True
    anchor, least, most = 0, -np.inf, np.inf
    for i in range(1, len(knots)):
        if not least <= (values[i] - values[anchor]) / (knots[i] - knots[anchor]) <= most:
            anchor, least, most = i - 1, -np.inf, np.inf
            needed[anchor] = True
        rise, run = values[i] - values[anchor], knots[i] - knots[anchor]
        least = max(least, (rise - tolerance[i]) / run)
        most = min(most, (rise + tolerance[i]) / run)
    return needed
