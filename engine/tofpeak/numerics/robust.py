"""Quantiles and variances that outliers hardly move."""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES, Lanes
from tofpeak.types.base import Floats

CLIP, CLIPPED_MEAN, TRIMMED_MEAN = 7.0, 0.985, 0.936  # of a squared unit normal, cut there
LOWER_HALF = 0.96  # of a unit normal's variance, seen below its mean once it is cut off at +2
LONG_TAIL = 40.0  # the cut for noise that is made of rare pulses


@kernel
def quantile(values: Floats, share: float) -> float:
    """`weighted_quantile` with equal weights, for arrays too long for that."""
    return kth_smallest(values, max(math.ceil(share * len(values)) - 1, 0))


@kernel
def kth_smallest(values: Floats, rank: int) -> float:
    """Hoare's selection, which keeps the side of a pivot that holds the rank."""
    rest, count = values.copy(), len(values)
    while True:
        pivot, below, above = rest[count // 2], 0, 0
        for n in range(count):
            below, above = below + (rest[n] < pivot), above + (rest[n] > pivot)
        if below <= rank < count - above:
            return float(pivot)
        side, kept = -1.0 if rank < below else 1.0, 0
        for n in range(count):
            value = rest[n]
            rest[kept], kept = value, kept + (side * value > side * pivot)
        rank, count = rank if side < 0 else rank - (count - above), kept


@lean_kernel
def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The least value that, with those below it, holds that share of the weight.

    Each value that could still be it is weighed against all the others: few are, and unlike a
    sort this takes no branch that is hard to predict.
    """
    count, whole, enough, too_low = len(values), 0.0, -np.inf, -np.inf
    for n in range(count):
        whole, enough = whole + weights[n], max(enough, values[n])
    for value in values:
        if not (too_low < value) & (value < enough):
            continue
        held = lanes.spread(0.0)
        for at in range(0, count - LANES + 1, LANES):
            held += lanes.if_above(lanes.load(values, at), value, 0.0, lanes.load(weights, at))
        below = lanes.total(held)
        for at in range(count - count % LANES, count):
            below += weights[at] * (values[at] <= value)
        too_low, enough = (too_low, value) if below >= share * whole else (value, enough)
    return float(enough)


@lean_kernel
def weighted_medians(values: Floats, weights: Floats) -> Lanes:
    """`weighted_quantile` at a half, of four interleaved series; 0 for one without weight."""
    whole, enough, too_low = lanes.spread(0.0), lanes.spread(np.inf), lanes.spread(-np.inf)
    for at in range(0, len(values), LANES):
        whole += lanes.load(weights, at)
    tried = lanes.load(values, 0)
    while True:
        held, below, above = lanes.spread(0.0), lanes.spread(np.inf), lanes.spread(np.inf)
        for at in range(len(values) - LANES, -1, -LANES):
            some = lanes.load(values, at)
            held += lanes.if_above(some, tried, 0.0, lanes.load(weights, at))
            below = lanes.if_above(tried, some, lanes.if_above(some, too_low, some, below), below)
            above = lanes.if_above(some, tried, lanes.if_above(enough, some, some, above), above)
        half = lanes.if_above(np.inf, tried, 0.5 * whole, np.inf)
        enough = lanes.if_above(half, held, enough, tried)
        too_low = lanes.if_above(half, held, tried, too_low)
        tried = lanes.if_above(half, held, above, below)
        if not lanes.count_below(tried, np.inf):
            return lanes.if_above(whole, 0.0, enough, 0.0)


@lean_kernel
def core_variance(squares: Floats, has_long_tail: bool) -> float:
    """The variance of the narrow core of squared deviations, of which half may be outliers.

    A trimmed mean is repeated from a start near the lower quartile. It climbs to the variance of
    normal deviations, and stops at a gap between the core and the rest.
    """
    count = len(squares)
    level = first_level(squares)
    for _ in range(6):  # the lower quartile of a squared unit normal is 0.1
        if 2 * _below(squares, 0.1 * level)[1] < 0.7 * count:
            break
        level *= 0.3
    cut, share = (LONG_TAIL, 1.0) if has_long_tail else (CLIP, TRIMMED_MEAN)
    level, before = level if level > 0 and not has_long_tail else first_level(squares), -1.0
    for _ in range(12):
        total, kept = _below(squares, cut * level)
        if kept == before or kept == 0:
            break
        level, before = total / (kept * share), kept
    return level


@lean_kernel
def lower_variance(values: Floats) -> float:
    """The variance of normal values, read from their lower half, when outliers only ever add."""
    ceiling, variance, before = np.inf, 0.0, -1.0
    for _ in range(12):
        total, kept = _below(values, ceiling)
        if kept == before:
            break
        centre, squares, below = total / kept, 0.0, 1e-300
        for value in values:
            squares, below = squares + min(value - centre, 0.0) ** 2, below + (value < centre)
        variance, before = squares / (below * LOWER_HALF), kept
        ceiling = centre + 2 * math.sqrt(variance)
    return variance


@inline_kernel
def _below(squares: Floats, ceiling: float) -> tuple[float, float]:
    """The sum and the number of those that do not exceed it."""
    sums, counts = lanes.spread(0.0), lanes.spread(0.0)
    whole = len(squares) - len(squares) % LANES
    for n in range(0, whole, LANES):
        some = lanes.load(squares, n)
        sums += lanes.if_above(some, ceiling, 0.0, some)
        counts += lanes.if_above(some, ceiling, 0.0, 1.0)
    total, kept = lanes.total(sums), lanes.total(counts)
    for square in squares[whole:]:
        inside = square <= ceiling
        total, kept = total + (square if inside else 0.0), kept + inside
    return total, kept


@lean_kernel
def robust_mean(squares: Floats, level: float, trim: bool) -> float:
    """Squares far above `level` are left out, or with `trim` off or too many of them, clipped."""
    total, kept = _below(squares, CLIP * level)
    if trim and 2 * kept > len(squares):
        return total / (kept * TRIMMED_MEAN)
    total += (len(squares) - kept) * CLIP * level
    return total / (max(len(squares), 1) * CLIPPED_MEAN)


@lean_kernel
def first_level(squares: Floats) -> float:
    """From the mean eighth root, which outliers barely move; it is 0.887 for a squared normal."""
    roots, whole = lanes.spread(0.0), len(squares) - len(squares) % LANES
    for n in range(0, whole, LANES):
        roots += lanes.root(lanes.root(lanes.root(lanes.load(squares, n))))
    total = lanes.total(roots)
    for square in squares[whole:]:
        total += math.sqrt(math.sqrt(math.sqrt(square)))
    return float((total / (0.887 * max(len(squares), 1))) ** 8)
