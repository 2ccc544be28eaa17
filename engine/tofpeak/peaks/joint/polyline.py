"""Piecewise-linear curves: looking them up, fitting them and thinning them."""

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.banded import factor_band, solve_band, tridiagonal_of_inverse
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
    b = 0
    for i in range(len(knots) - 1):
        slope = (rate[i + 1] - rate[i]) / (knots[i + 1] - knots[i])
        while b < len(sums) and edges[b] + edges[b + 1] < 2 * knots[i + 1]:
            beyond = max(0.5 * (edges[b] + edges[b + 1]) - knots[i], 0.0)
            sums[b] = (rate[i] + slope * beyond) * (edges[b + 1] - edges[b])
            b += 1
    for rest in range(b, len(sums)):
        sums[rest] = rate[-1] * (edges[rest + 1] - edges[rest])
    return sums


@kernel
def fit_polyline(
    x: Floats, y: Floats, weight: Floats, knots: Floats, stiffness: Floats, tension: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Whittaker's smoother, on knots that span the rising `x`.

    Minimises Σ weight·(y − f(x))² + Σ stiffness·((Δ²f)² + tension·(Δf)²). Returns f and its
    posterior variance at the knots, then both at `x`.
    """
    band, values = _roughness(knots, stiffness, tension), np.zeros(len(knots))
    left, share = np.empty(len(x), np.int64), np.empty(len(x))
    i, per_unit = 0, 1 / (knots[1] - knots[0])
    for n in range(len(x)):
        while x[n] > knots[i + 1] and i < len(knots) - 2:
            i += 1
            per_unit = 1 / (knots[i + 1] - knots[i])
        s = (x[n] - knots[i]) * per_unit
        left[n], share[n] = i, s
        band[i, 0] += weight[n] * (1 - s) ** 2
        band[i + 1, 0] += weight[n] * s * s
        band[i + 1, 1] += weight[n] * s * (1 - s)
        values[i] += weight[n] * (1 - s) * y[n]
        values[i + 1] += weight[n] * s * y[n]
    factor_band(band)
    solve_band(band, values)
    variances, covariances = tridiagonal_of_inverse(band)
    fit, variance = np.empty(len(x)), np.empty(len(x))
    for n in range(len(x)):
        i, s = left[n], share[n]
        fit[n] = values[i] + s * (values[i + 1] - values[i])
        variance[n] = (1 - s) * ((1 - s) * variances[i] + 2 * s * covariances[i])
        variance[n] += s * s * variances[i + 1]
    return values, variances, fit, variance


@kernel
def _roughness(knots: Floats, stiffness: Floats, tension: float) -> Floats:
    band = np.zeros((len(knots), 3))
    for i in range(1, len(knots)):
        pull = tension * stiffness[i]
        band[i - 1, 0] += pull
        band[i, 0] += pull
        band[i, 1] -= pull
    for i in range(1, len(knots) - 1):
        after = 2 * (knots[i] - knots[i - 1]) / (knots[i + 1] - knots[i - 1])
        before = 2 - after
        band[i - 1, 0] += stiffness[i] * before * before
        band[i, 0] += stiffness[i] * 4
        band[i + 1, 0] += stiffness[i] * after * after
        band[i, 1] -= stiffness[i] * 2 * before
        band[i + 1, 1] -= stiffness[i] * 2 * after
        band[i + 1, 2] += stiffness[i] * before * after
    return band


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
