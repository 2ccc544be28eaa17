"""The part of the background that stands above its baseline: pedestals and humps."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.rows import copy_into
from tofpeak.numerics.whittaker import fit_polyline
from tofpeak.types.base import Floats

REACHES = (24, 16, 11, 7, 4, 2, 1)  # in knots, which are two FWHM apart
SURROUNDINGS = 4  # cells on each side that show whether the smooth curve fails at one
FAILURE = 6.0  # the mean χ² of those cells from which it does
BEND_ERROR = 0.1  # of a second difference


@kernel
def follow_humps(
    knots: Floats, cells: Floats, weight: Floats, level: Floats, variance: Floats
) -> None:
    """Add to a smooth `level` and its `variance` a supple curve, where it misses the `cells`.

    The curve's prior variance is the local mean square of the misses, less what noise explains.
    That is the variance of its second differences, and a quarter of that of its level.
    """
    prior, first = _prior_variance(cells, weight, level), 0
    while first < len(cells):
        stop = first
        while stop < len(cells) and prior[stop] > 0:
            stop += 1
        if stop - first > 2:
            part = slice(first, stop)
            rows = np.empty((5, stop - first))
            precision, pulled, stiffness, fit, error = rows[0], rows[1], rows[2], rows[3], rows[4]
            for n in range(first, stop):
                precision[n - first] = weight[n] + 0.25 / prior[n]
                pulled[n - first] = (cells[n] - level[n]) * weight[n] / precision[n - first]
                stiffness[n - first] = 1 / prior[n]
            fit_polyline(knots[part], pulled, precision, knots[part], stiffness, 0.0, fit, error)
            for n in range(first, stop):
                level[n] += fit[n - first]
                variance[n] += error[n - first]
        first = stop + 1


@kernel
def _prior_variance(cells: Floats, weight: Floats, level: Floats) -> Floats:
    excess, prior = np.zeros(len(cells) + 2 * SURROUNDINGS), np.zeros(len(cells))
    for n in range(len(cells)):
        excess[n + SURROUNDINGS] = weight[n] * (cells[n] - level[n]) ** 2 - FAILURE
    reached = -1
    for n in range(len(excess)):
        reached = n if excess[n] > 0 else reached
        at = n - 2 * SURROUNDINGS
        if at < 0 or reached < at:
            continue
        total = 0.0
        for k in range(2 * SURROUNDINGS + 1):
            total += (SURROUNDINGS + 1 - abs(k - SURROUNDINGS)) * excess[at + k]
        if total > 0:
            information = 0.0
            for other in range(max(at - SURROUNDINGS, 0), min(at + SURROUNDINGS + 1, len(cells))):
                information += (SURROUNDINGS + 1 - abs(other - at)) * weight[other]
            prior[at] = total / information
    return prior


@kernel
def bend_error(level: Floats, variance: Floats) -> Floats:
    """How far a curve with these knots may be off between them, going by how sharply it bends."""
    error = np.zeros(len(level))
    for n in range(1, len(level) - 1):
        bend = abs(level[n - 1] - 2 * level[n] + level[n + 1])
        if bend**2 > 4 * variance[n]:
            for near in range(n - 1, n + 2):
                error[near] = max(error[near], BEND_ERROR * (bend - 2 * math.sqrt(variance[n])))
    return error


@kernel
def hump_level(level: Floats) -> Floats:
    """What SNIP (Ryan and others, 1988) clips off the background's level at each knot."""
    baseline, clipped = level.copy(), level.copy()
    for reach in REACHES:
        before, inner, after = baseline[: -2 * reach], clipped[reach:-reach], baseline[2 * reach :]
        for n in range(len(inner)):
            inner[n] = min(inner[n], 0.5 * (before[n] + after[n]))
        copy_into(baseline, clipped)
    for n in range(len(level)):
        clipped[n] = level[n] - baseline[n]
    return clipped
