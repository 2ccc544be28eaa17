"""Piecewise-linear curves: looking them up and thinning them."""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.types.base import Bools, Floats


@lean_kernel
def interval(knots: Floats, x: float) -> int:
    """The i with knots[i] ≤ x < knots[i + 1], or the nearest such interval."""
    low, count = 0, len(knots) - 1
    while count > 1:
        half = count >> 1
        low += half * (knots[np.uint64(low + half)] <= x)  # a branch would be mispredicted
        count -= half
    return low


@lean_kernel
def interval_near(knots: Floats, x: float, hint: int) -> int:
    """The same, found in a few steps where the knots from `hint` on are about evenly spaced."""
    i = hint
    for _ in range(3):
        low, high = knots[np.uint64(i)], knots[np.uint64(i + 1)]
        place = i + (x - low) / (high - low)
        i = int(min(place if place > 0 else 0.0, len(knots) - 2))
        if knots[np.uint64(i)] <= x < knots[np.uint64(i + 1)]:
            return i
    return interval(knots, x)


@lean_kernel
def value_at(knots: Floats, values: Floats, x: float) -> float:
    if len(knots) == 1:
        return float(values[0])
    i = interval(knots, x)
    share = min(max((x - knots[i]) / (knots[i + 1] - knots[i]), 0.0), 1.0)
    return float(values[i] + share * (values[i + 1] - values[i]))


@kernel
def interpolate(knots: Floats, values: Floats, x: Floats) -> Floats:
    """`value_at` each of the rising `x`."""
    found, i = np.empty(len(x)), 0
    for n in range(len(x)):
        while i < len(knots) - 2 and knots[i + 1] <= x[n]:
            i += 1
        share = min(max((x[n] - knots[i]) / (knots[i + 1] - knots[i]), 0.0), 1.0)
        found[n] = values[i] + share * (values[i + 1] - values[i])
    return found


@kernel
def bin_sums(edges: Floats, knots: Floats, rate: Floats) -> Floats:
    """A rate per channel, read at each bin's centre and multiplied by the bin's size."""
    sums = np.empty(len(edges) - 1)
    _sum_rates(edges, knots, (rate, rate), (sums, sums))
    return sums


@kernel
def bin_sums_of_two(
    edges: Floats, knots: Floats, one: Floats, other: Floats
) -> tuple[Floats, Floats]:
    """Finding the bins between two knots is most of the work, and is shared."""
    sums = np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    _sum_rates(edges, knots, (one, other), sums)
    return sums


@lean_kernel
def _sum_rates(
    edges: Floats, knots: Floats, rates: tuple[Floats, Floats], sums: tuple[Floats, Floats]
) -> None:
    (one, other), (ones, others), b = rates, sums, 0
    for i in range(len(knots) + 1):
        before, at = max(i - 1, 0), min(i, len(knots) - 1)
        origin, end = knots[at], knots[at] if i == at else np.inf
        per_unit = 1 / (origin - knots[before]) if origin > knots[before] else 0.0
        level, slope = one[at], (one[at] - one[before]) * per_unit
        other_level, other_slope = other[at], (other[at] - other[before]) * per_unit
        while b <= len(ones) - LANES:
            low, high = lanes.load(edges, b), lanes.load(edges, b + 1)
            centre, size = 0.5 * (low + high), high - low
            lanes.store(ones, b, (level + slope * (centre - origin)) * size)
            lanes.store(others, b, (other_level + other_slope * (centre - origin)) * size)
            if edges[np.uint64(b + LANES - 1)] + edges[np.uint64(b + LANES)] >= 2 * end:
                b += lanes.count_below(centre, end)  # the others are written again
                break
            b += LANES
        while len(ones) - LANES < b < len(ones) and edges[b] + edges[b + 1] < 2 * end:
            offset, length = 0.5 * (edges[b] + edges[b + 1]) - origin, edges[b + 1] - edges[b]
            ones[b] = (level + slope * offset) * length
            others[b] = (other_level + other_slope * offset) * length
            b += 1


@kernel
def running_sum(knots: Floats, rate: Floats, channels: int) -> Floats:
    """Of a rate read at each channel; from 0, so one longer than the record."""
    running, n, total = np.empty(channels + 1), 0, 0.0
    running[0] = 0.0
    for i in range(len(knots) + 1):
        before, at = max(i - 1, 0), min(i, len(knots) - 1)
        slope = (rate[at] - rate[before]) / (knots[at] - knots[before]) if at > before else 0.0
        level, stop = rate[at] - slope * knots[at], min(math.floor(knots[at]) + 1, channels)
        while n < (stop if i == at else channels):
            total += level + slope * n
            n += 1
            running[np.uint64(n)] = total
    return running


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
