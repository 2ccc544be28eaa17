"""A smoother that is stiff where the data allow it and supple where they demand it."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.polyline import fit_polyline
from tofpeak.types.base import Floats

LEVELS = 7  # each is twice as stiff in length as the last
STIFFNESS = 5.0  # leaves one degree of freedom to about four knots
TENSION = 1e-3  # keeps a long gap from being bridged by an overshooting arch
FREEDOM_COST = 4.0  # χ² per degree of freedom: twice Akaike's, so that noise rarely wins
BLOCK = 4  # points that share one verdict on the levels
JURY = 8  # blocks on each side that have a say in it


@kernel
def smooth_adaptively(
    x: Floats, y: Floats, weight: Floats, full_weight: Floats
) -> tuple[Floats, Floats]:
    """Average Whittaker smoothers of several stiffnesses by their local evidence.

    `full_weight` is what each point would weigh if nothing hid it. It sets the stiffness, so
    hidden stretches are bridged. Returns the curve and its variance at `x`.
    """
    fits, variances = np.empty((LEVELS, len(x))), np.empty((LEVELS, len(x)))
    cost = np.zeros((LEVELS, (len(x) - 1) // BLOCK + 1))
    for level in range(LEVELS):
        knots, stiffness = _knots(x, full_weight, 1 << level)
        _, _, fit, variance = fit_polyline(x, y, weight, knots, stiffness, TENSION)
        for n in range(len(x)):
            fits[level, n], variances[level, n] = fit[n], variance[n]
            misfit = (y[n] - fit[n]) ** 2 + FREEDOM_COST * variance[n]
            cost[level, n // BLOCK] += weight[n] * misfit
    return _blend(fits, variances, _shares(cost))


@kernel
def _knots(x: Floats, full_weight: Floats, step: int) -> tuple[Floats, Floats]:
    intervals = max((len(x) - 1) // step, 1)
    knots, stiffness = np.empty(intervals + 1), np.empty(intervals + 1)
    for i in range(intervals + 1):
        n = i * (len(x) - 1) // intervals
        knots[i], stiffness[i] = x[n], STIFFNESS * step * full_weight[n]
    return knots, stiffness


@kernel
def _shares(cost: Floats) -> Floats:
    levels, blocks = cost.shape
    shares = np.zeros((levels, blocks))
    for level in range(levels):
        for offset in range(-JURY + 1, JURY):
            say = 1 - abs(offset) / JURY
            for b in range(max(0, -offset), min(blocks, blocks - offset)):
                shares[level, b] += say * cost[level, b + offset]
    for b in range(blocks):
        best, total = np.inf, 0.0
        for level in range(levels):
            best = min(best, shares[level, b])
        for level in range(levels):
            shares[level, b] = math.exp(0.5 * (best - shares[level, b]))
            total += shares[level, b]
        for level in range(levels):
            shares[level, b] /= total
    return shares


@kernel
def _blend(fits: Floats, variances: Floats, shares: Floats) -> tuple[Floats, Floats]:
    levels, size = fits.shape
    curve, variance = np.empty(size), np.empty(size)
    for n in range(size):
        place = max((n + 0.5) / BLOCK - 0.5, 0.0)
        b = int(place)
        after, along = min(b + 1, shares.shape[1] - 1), place - b
        mean = square = 0.0
        for level in range(levels):
            share = shares[level, b] + along * (shares[level, after] - shares[level, b])
            deviation = fits[level, n] - fits[0, n]
            mean += share * deviation
            square += share * (variances[level, n] + deviation * deviation)
        curve[n], variance[n] = fits[0, n] + mean, max(square - mean * mean, 0.0)
    return curve, variance
