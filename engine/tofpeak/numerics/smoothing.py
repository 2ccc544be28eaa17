"""A smoother that is stiff where the data allow it and supple where they demand it."""

import numpy as np

from tofpeak.numerics.elementary import exponential
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.whittaker import fit_polyline
from tofpeak.types.base import Floats

STEPS = (1, 3, 9, 27, 81)  # points from one knot to the next, at each level of stiffness
STIFFNESS = 5.0  # leaves one degree of freedom to about four knots
TENSION = 1e-3  # keeps a long gap from being bridged by an overshooting arch
FREEDOM_COST = 4.0  # χ² per degree of freedom: twice Akaike's, so that noise rarely wins
BLOCK = 8  # points that share one weighting of the levels
REACH = 4  # blocks on each side that enter it


@kernel
def smooth_adaptively(
    x: Floats, y: Floats, weight: Floats, full_weight: Floats
) -> tuple[Floats, Floats]:
    """Average Whittaker smoothers of several stiffnesses by their local evidence.

    `full_weight` is what each point would weigh if nothing hid it. It sets the stiffness, so
    hidden stretches are bridged. Returns the curve and its variance at `x`.
    """
    fits, variances = np.empty((len(STEPS), len(x))), np.empty((len(STEPS), len(x)))
    cost = np.zeros((len(STEPS), (len(x) - 1) // BLOCK + 1))
    for level, step in enumerate(STEPS):
        knots, stiffness = _knots(x, full_weight, step)
        fit, variance = fits[level], variances[level]
        fit_polyline(x, y, weight, knots, stiffness, TENSION, fit, variance)
        for block in range(cost.shape[1]):
            total = 0.0
            for n in range(block * BLOCK, min((block + 1) * BLOCK, len(x))):
                total += weight[n] * ((y[n] - fit[n]) ** 2 + FREEDOM_COST * variance[n])
            cost[level, block] = total
    return _blend(fits, variances, _shares(cost))


@kernel
def _knots(x: Floats, full_weight: Floats, step: int) -> tuple[Floats, Floats]:
    intervals = max((len(x) - 1) // step, 1)
    knots, stiffness = np.empty(intervals + 1), np.empty(intervals + 1)
    spacing = (len(x) - 1) / intervals
    for i in range(intervals + 1):
        n = int(i * spacing + 0.5)
        knots[i], stiffness[i] = x[n], STIFFNESS * step * full_weight[n]
    return knots, stiffness


@kernel
def _shares(cost: Floats) -> Floats:
    """Each level's weight in each block: exp(−χ²/2) over the blocks around it."""
    blocks = cost.shape[1]
    shares = np.zeros((blocks, len(STEPS)))
    for block in range(blocks):
        best = np.inf
        for level in range(len(STEPS)):
            for other in range(max(block - REACH + 1, 0), min(block + REACH, blocks)):
                shares[block, level] += (1 - abs(other - block) / REACH) * cost[level, other]
            best = min(best, shares[block, level])
        for level in range(len(STEPS)):
            shares[block, level] = 0.5 * (best - shares[block, level])
    shares = exponential(shares.ravel()).reshape(shares.shape)
    for block in range(blocks):
        total = 0.0
        for level in range(len(STEPS)):
            total += shares[block, level]
        for level in range(len(STEPS)):
            shares[block, level] /= total
    return shares


@kernel
def _blend(fits: Floats, variances: Floats, shares: Floats) -> tuple[Floats, Floats]:
    curve, variance = np.empty(fits.shape[1]), np.empty(fits.shape[1])
    for n in range(len(curve)):
        place = max((n + 0.5) / BLOCK - 0.5, 0.0)
        block = int(place)
        after, along = min(block + 1, len(shares) - 1), place - block
        mean = square = 0.0
        for level in range(len(STEPS)):
            share = shares[block, level] + along * (shares[after, level] - shares[block, level])
            deviation = fits[level, n] - fits[0, n]
            mean += share * deviation
            square += share * (variances[level, n] + deviation * deviation)
        curve[n], variance[n] = fits[0, n] + mean, max(square - mean * mean, 0.0)
    return curve, variance
