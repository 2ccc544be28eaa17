"""Whittaker's smoother: a polyline fitted under a penalty on its bends."""

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.types.base import Floats

# Rows of the working array. The solve turns the first four into the rows named after them.
DIAGONAL, BESIDE, ACROSS, RIGHT = range(4)
VARIANCE, COVARIANCE, VALUE = DIAGONAL, BESIDE, RIGHT


@kernel
def fit_polyline(
    x: Floats,
    y: Floats,
    weight: Floats,
    knots: Floats,
    stiffness: Floats,
    tension: float,
    fit: Floats,
    variance: Floats,
) -> tuple[Floats, Floats]:
    """Minimise Σ weight·(y − f(x))² + Σ stiffness·((Δ²f)² + tension·(Δf)²).

    The knots span the rising `x`. Returns f and its posterior variance at the knots, and writes
    both at `x` into `fit` and `variance`.
    """
    system, ends = _roughness(knots, stiffness, tension), np.empty(len(knots), np.int64)
    n = 0
    for i in range(len(knots) - 1):
        per_unit = 1 / (knots[i + 1] - knots[i])
        reach = knots[i + 1] if i < len(knots) - 2 else np.inf
        total = first = second = mean = moment = 0.0
        while n < len(x) and x[n] <= reach:
            share = (x[n] - knots[i]) * per_unit
            pull = weight[n] * share
            total, first, second = total + weight[n], first + pull, second + pull * share
            mean, moment = mean + weight[n] * y[n], moment + pull * y[n]
            n += 1
        ends[i] = n
        system[i, DIAGONAL] += max(total - 2 * first + second, 0.0)
        system[i, BESIDE] += first - second
        system[i, RIGHT] += mean - moment
        system[i + 1, DIAGONAL] += second
        system[i + 1, RIGHT] += moment
    _solve(system)
    start = 0
    for i in range(len(knots) - 1):
        per_unit, value = 1 / (knots[i + 1] - knots[i]), system[i, VALUE]
        rise, shared = system[i + 1, VALUE] - value, 2 * system[i, COVARIANCE]
        before, after = system[i, VARIANCE], system[i + 1, VARIANCE]
        for at in range(start, ends[i]):
            share = (x[at] - knots[i]) * per_unit
            fit[at] = value + share * rise
            variance[at] = (1 - share) * ((1 - share) * before + share * shared) + share**2 * after
        start = ends[i]
    return system[:, VALUE], system[:, VARIANCE]


@kernel
def _roughness(knots: Floats, stiffness: Floats, tension: float) -> Floats:
    """The penalty's matrix: A[i, i], A[i, i + 1] and A[i, i + 2] in row i."""
    system = np.zeros((len(knots), 4))
    for i in range(len(knots) - 1):
        pull = tension * stiffness[i + 1]
        system[i, DIAGONAL] += pull
        system[i, BESIDE] -= pull
        system[i + 1, DIAGONAL] += pull
    for i in range(len(knots) - 2):
        after = 2 * (knots[i + 1] - knots[i]) / (knots[i + 2] - knots[i])
        before, firm = 2 - after, stiffness[i + 1]
        system[i, DIAGONAL] += firm * before * before
        system[i, BESIDE] -= firm * 2 * before
        system[i, ACROSS] += firm * before * after
        system[i + 1, DIAGONAL] += firm * 4
        system[i + 1, BESIDE] -= firm * 2 * after
        system[i + 2, DIAGONAL] += firm * after * after
    return system


@lean_kernel
def _solve(system: Floats) -> None:
    """L·D·Lᵀ on the way down; on the way up, the solution and Takahashi's band of the inverse."""
    pivot_loss = next_pivot_loss = beside_loss = right_loss = next_right_loss = 0.0
    for i in range(len(system)):
        pivot = max(system[i, DIAGONAL] - pivot_loss, 1e-13 * system[i, DIAGONAL], 1e-300)
        beside, across = system[i, BESIDE] - beside_loss, system[i, ACROSS]
        right, inverse = system[i, RIGHT] - right_loss, 1 / pivot
        near, far = beside * inverse, across * inverse
        system[i, DIAGONAL], system[i, BESIDE], system[i, ACROSS] = inverse, near, far
        system[i, RIGHT] = right * inverse
        pivot_loss, next_pivot_loss = next_pivot_loss + near * beside, far * across
        right_loss, next_right_loss = next_right_loss + near * right, far * right
        beside_loss = far * beside
    value = next_value = variance = next_variance = covariance = 0.0
    for i in range(len(system) - 1, -1, -1):
        near, far = system[i, BESIDE], system[i, ACROSS]
        value, next_value = system[i, RIGHT] - near * value - far * next_value, value
        across = -near * covariance - far * next_variance
        covariance, next_variance = -near * variance - far * covariance, variance
        variance = system[i, DIAGONAL] - near * covariance - far * across
        system[i, VALUE], system[i, VARIANCE], system[i, COVARIANCE] = value, variance, covariance
