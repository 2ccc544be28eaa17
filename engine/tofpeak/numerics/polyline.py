"""Piecewise-linear curves: looking them up and thinning them."""

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.types.base import Bools, Floats


@inline_kernel
def interval(knots: Floats, x: float) -> int:
    """The i with knots[i] ≤ x < knots[i + 1], or the nearest such interval."""
    low, count = 0, len(knots) - 1
    while count > 1:
        half = count >> 1
        low += half * (knots[low + half] <= x)  # a branch would be mispredicted
        count -= half
    return low


@inline_kernel
def interval_near(knots: Floats, x: float, hint: int) -> int:
    """The same, found in a few steps where the knots from `hint` on are about evenly spaced."""
    i = hint
    for _ in range(3):
        low, high = knots[i], knots[i + 1]
        place = i + (x - low) / (high - low)
        i = int(min(place if place > 0 else 0.0, len(knots) - 2))
        if knots[i] <= x < knots[i + 1]:
            return i
    return interval(knots, x)


@inline_kernel
def value_at(knots: Floats, values: Floats, x: float) -> float:
    return float(values[0]) if len(knots) == 1 else value_in(knots, values, interval(knots, x), x)


@inline_kernel
def value_in(knots: Floats, values: Floats, i: int, x: float) -> float:
    """On interval `i`, and level beyond it."""
    share = min(max((x - knots[i]) / (knots[i + 1] - knots[i]), 0.0), 1.0)
    return float(values[i] + share * (values[i + 1] - values[i]))


@kernel
def interpolate(knots: Floats, values: Floats, x: Floats) -> Floats:
    """`value_at` each of the rising `x`."""
    found, i = np.empty(len(x)), 0
    for n in range(len(x)):
        while i < len(knots) - 2 and knots[i + 1] <= x[n]:
            i += 1
        found[n] = value_in(knots, values, i, x[n])
    return found


@kernel
def bin_sums(edges: Floats, knots: Floats, rate: Floats) -> Floats:
    """A rate per channel, read at each bin's centre and multiplied by the bin's size."""
    sums, b = np.empty(len(edges) - 1), 0
    for i in range(len(knots) + 1):
        before, at = max(i - 1, 0), min(i, len(knots) - 1)
        origin, end = knots[at], knots[at] if i == at else np.inf
        per_unit = 1 / (origin - knots[before]) if origin > knots[before] else 0.0
        level, slope = rate[at], (rate[at] - rate[before]) * per_unit
        while b <= len(sums) - LANES:
            low, high = lanes.load(edges, b), lanes.load(edges, b + 1)
            centre = 0.5 * (low + high)
            lanes.store(sums, b, (level + slope * (centre - origin)) * (high - low))
            if edges[b + LANES - 1] + edges[b + LANES] >= 2 * end:
                b += lanes.count_below(centre, end)  # the others are written again
                break
            b += LANES
        while len(sums) - LANES < b < len(sums) and edges[b] + edges[b + 1] < 2 * end:
            offset = 0.5 * (edges[b] + edges[b + 1]) - origin
            sums[b] = (level + slope * offset) * (edges[b + 1] - edges[b])
            b += 1
    return sums


@lean_kernel
def add_bin_sums(sums: Floats, edges: Floats, knots: Floats, rate: Floats) -> None:
    """Add the `bin_sums` of a rate that is 0 nearly everywhere, and beyond its knots."""
    b = 0
    for i in range(len(knots) - 1):
        if rate[i] == 0 and rate[i + 1] == 0:
            continue
        b, slope = (
            interval_near(edges, knots[i], b),
            (rate[i + 1] - rate[i]) / (knots[i + 1] - knots[i]),
        )
        for at in range(b, len(sums)):
            centre = 0.5 * (edges[at] + edges[at + 1])
            if centre >= knots[i + 1]:
                break
            if centre >= knots[i]:
                sums[at] += (rate[i] + slope * (centre - knots[i])) * (edges[at + 1] - edges[at])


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


@kernel
def with_knots(knots: Floats, more: Floats) -> Floats:
    """Those of both, in rising order and each once."""
    every = np.concatenate((knots, more))
    rising, count = np.empty(len(every)), 0
    for n in np.argsort(every, kind="mergesort"):
        rising[count], count = every[n], count + (count == 0 or every[n] > rising[count - 1])
    return rising[:count]


@inline_kernel
def count_below(rising: Floats, x: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] < x else (low, middle)
    return low
