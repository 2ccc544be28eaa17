"""How an analog record's variance from channel to channel changes along it and under its peaks.

Third differences over a quarter of a FWHM hardly see signal, so they show this precisely.
"""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.polyline import interpolate
from tofpeak.numerics.robust import CLIP, CLIPPED_MEAN, weighted_quantile
from tofpeak.numerics.smoothing import smooth_adaptively
from tofpeak.types.base import Floats

CELL = 48  # differences pooled into one local variance
CELL_PRECISION = 8.0  # of its logarithm; overlapping differences repeat each other
OUTLIER = 9.0  # times a cell's mean
ROUGHNESS = 0.02  # of the signal: what a misfit may leave in third differences
NEIGHBOURS = 3  # cells on each side that show what is usual for one, before peaks are known


@kernel
def rough_profile(sums: Floats, step: int, least: float, sparse: bool) -> tuple[Floats, Floats]:
    """Positions and variances, before any peak is known. A cell may rise tenfold under one."""
    squares = _squared_differences(sums, np.zeros(len(sums)), step)
    knots, cells = _pool(squares, np.ones(len(squares)), least, sparse)
    variance, ones = np.empty(len(cells)), np.ones(2 * NEIGHBOURS + 1)
    for n in range(len(cells)):
        near = cells[max(n - NEIGHBOURS, 0) : n + NEIGHBOURS + 1].copy()
        usual = weighted_quantile(near, ones[: len(near)], 0.5)
        knots[n], variance[n] = (knots[n] + 2) * step, min(max(cells[n], usual), 10 * usual)
    return knots, variance


@kernel
def measure_profile(
    sums: Floats,
    peak_sum: Floats,
    last_variance: Floats,
    step: int,
    least: float,
    sparse: bool,
) -> tuple[Floats, Floats, float]:
    """Positions, variances without peaks, and the gain, from sums of `step` channels each."""
    squares = _squared_differences(sums, peak_sum, step)
    signal, clear = np.empty(len(squares)), np.empty(len(squares))
    for n in range(len(squares)):
        spanned = 0.05 * (peak_sum[n] + peak_sum[n + 3]) + 0.45 * (
            peak_sum[n + 1] + peak_sum[n + 2]
        )
        signal[n] = spanned * (1 / step)
        clear[n] = (last_variance[n] / (last_variance[n] + spanned**2)) ** 2
    knots, cells = _pool(squares, clear, least, sparse)
    for n in range(len(knots)):
        knots[n] = (knots[n] + 2) * step
    floor = _smooth(knots, cells)
    under, count = np.empty((3, len(squares))), 0
    for n in range(len(squares)):
        if clear[n] < 0.04:  # the peaks are over two standard deviations high
            under[0, count], under[1, count] = squares[n], (n + 2) * step
            under[2, count], count = signal[n], count + 1
    floor_under = interpolate(knots, floor, under[1][:count])
    return knots, floor, _gain(under[0][:count], floor_under, under[2][:count], step)


@kernel
def _squared_differences(sums: Floats, peak_sum: Floats, step: int) -> Floats:
    """Of the third order, as a variance per channel."""
    squares = np.empty(len(sums) - 3)
    unit = 1 / (20 * step)
    for n in range(len(squares)):
        outer = sums[n] - peak_sum[n] - sums[n + 3] + peak_sum[n + 3]
        inner = sums[n + 1] - peak_sum[n + 1] - sums[n + 2] + peak_sum[n + 2]
        squares[n] = (outer - 3 * inner) ** 2 * unit
    return squares


@kernel
def _smooth(knots: Floats, cells: Floats) -> Floats:
    logarithm, steps = np.empty(len(cells)), 1e-9
    for n in range(len(cells)):
        logarithm[n] = math.log(cells[n])
        steps += min(abs(logarithm[n] - logarithm[max(n - 1, 0)]), 2.0) / len(cells)
    # Correlated noise leaves the cells less precise than they seem, which their steps show.
    precision = np.full(len(cells), min(CELL_PRECISION, 1 / steps**2))
    floor, correction = smooth_adaptively(knots, logarithm, precision, precision)[0], 0.0
    for n in range(len(cells)):
        floor[n] = math.exp(floor[n])
        correction += min(cells[n] / floor[n], 4.0) / len(cells)  # a mean of logarithms falls short
    for n in range(len(cells)):
        floor[n] *= correction
    return floor


@kernel
def _pool(squares: Floats, weight: Floats, least: float, sparse: bool) -> tuple[Floats, Floats]:
    """Means over cells that each hold enough squares above 0; always two cells or more."""
    knots, cells = np.zeros(len(squares) // CELL + 2), np.full(len(squares) // CELL + 2, least)
    count, first, filled = 0, 0, 0.0
    for n in range(len(squares)):
        filled += weight[n] if squares[n] > least or not sparse else 0.0
        if filled >= CELL or (n == len(squares) - 1 and (count == 0 or filled > CELL / 2)):
            mean = _cell_mean(squares[first : n + 1], weight[first : n + 1], sparse)
            knots[count], cells[count] = 0.5 * (first + n), max(mean, least)
            count, first, filled = count + 1, n + 1, 0.0
    if count == 1:
        knots[1], cells[1] = knots[0] + 1, cells[0]
    return knots[: max(count, 2)], cells[: max(count, 2)]


@lean_kernel
def _cell_mean(squares: Floats, weight: Floats, sparse: bool) -> float:
    """A weighted mean, less the squares that an unmodelled peak has made far too large."""
    ceiling, whole = np.inf, len(squares) - len(squares) % LANES
    for _ in range(1 if sparse else 6):
        weights = sums = lanes.spread(0.0)
        for n in range(0, whole, LANES):
            some = lanes.load(squares, n)
            influence = lanes.if_above(some, ceiling, 0.0, lanes.load(weight, n))
            weights, sums = weights + influence, sums + influence * some
        total, mean = lanes.total(weights) + 1e-300, lanes.total(sums)
        for n in range(whole, len(squares)):
            own = weight[n] * (squares[n] <= ceiling)
            total, mean = total + own, mean + own * squares[n]
        last, ceiling, outliers = ceiling, OUTLIER * mean / total, 0
        for square in squares:
            outliers += (ceiling < square) & (square <= last)
        if not outliers:
            break
    return float(mean / total)


@lean_kernel
def _gain(squares: Floats, floor: Floats, signal: Floats, step: int) -> float:
    """The g at which squares / (floor + g·signal), clipped, average what a normal would.

    Where a peak is so bright that a small misfit would rival its noise, it has little weight.
    """
    gain, total = 0.0, 1e-300
    for n in range(len(squares)):
        gain, total = gain + math.sqrt(squares[n] / signal[n]) / signal[n], total + 1 / signal[n]
    gain = (gain / total) ** 2
    for _ in range(8 if gain > 0 else 0):
        seen = expected = 0.0
        for n in range(len(squares)):
            variance = floor[n] + gain * signal[n]
            share = gain * signal[n] / variance
            influence = share * (variance / (variance + step * (ROUGHNESS * signal[n]) ** 2)) ** 3
            seen += influence * (min(squares[n] / variance, CLIP) - CLIPPED_MEAN)
            expected += influence * share
        gain *= min(max(1 + seen / expected, 0.3), 3.0)
        if abs(seen) < 0.01 * expected:
            break
    return gain
