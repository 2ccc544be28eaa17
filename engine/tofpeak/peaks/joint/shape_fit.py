"""A smooth, single-peaked curve through noisy measurements of a line shape."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.banded import factor_band, solve_band
from tofpeak.peaks.joint.shape_grid import CENTRE, NODES, PRIOR_LOG_DENSITY, SPACING
from tofpeak.types.base import Bools, Floats

_FROM_APEX = SPACING * np.abs(np.arange(NODES) - CENTRE)
# Priors on differences of ln density from node to node, relative to the prior shape's. The top of
# a peak is always smooth; its foot may turn sharply, into a cliff or a pedestal.
JERK = 0.004 * np.minimum(1 + (_FROM_APEX / 0.4) ** 2, 15)
SLOPE = 0.12 + 0.5 * np.abs(np.gradient(PRIOR_LOG_DENSITY))
STEEP = 0.25  # a flank that falls faster than this may bend more freely still
KINK_FREEDOM = 4.0  # Student's ν of the prior on JERK
SHOULDER_LEVEL = math.log(0.15)  # above this density, a hollow flank means a second peak
HOLLOW = 0.002  # the upward bend that is put up with there
LOWEST = -40.0
THIRD, SECOND, FIRST = np.array([-1.0, 3, -3, 1]), np.array([1.0, -2, 1]), np.array([-1.0, 1])


@kernel
def fit_log_density(start: Floats, measured: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Gauss–Newton on ln density. Returns it, and its factored posterior precision."""
    log_density, step, band = start.copy(), np.empty(NODES), np.empty((NODES, 4))
    stiffened = np.zeros(NODES, np.bool_)
    for node in range(NODES):
        if measured[node] * math.sqrt(weight[node]) > 3:
            log_density[node] = math.log(measured[node])
    for iteration in range(16):
        for node in range(NODES):
            density = math.exp(log_density[node])
            # Below what was measured, the measurement's own scale keeps the step from overshooting.
            reach = max(density, 0.5 * (density + measured[node] - 1 / math.sqrt(weight[node])))
            band[node, 0] = weight[node] * density * reach + 1e-9
            band[node, 1] = band[node, 2] = band[node, 3] = 0.0
            step[node] = weight[node] * density * (measured[node] - density)
        _add_priors(log_density, band, step, stiffened, iteration > 1)
        factor_band(band)
        solve_band(band, step)
        largest = 0.0
        for node in range(NODES):
            log_density[node] += min(max(step[node], -2.0), 2.0)
            largest = max(largest, abs(step[node]) * math.exp(0.5 * log_density[node]))
        if largest < 1e-3 and iteration > 3:
            break
    _fall_from_apex(log_density)
    return log_density, band


@kernel
def _add_priors(
    log_density: Floats, band: Floats, gradient: Floats, stiffened: Bools, settled: bool
) -> None:
    for node in range(NODES - 1):
        slope = _difference(FIRST, log_density, node) - _difference(FIRST, PRIOR_LOG_DENSITY, node)
        _penalise(FIRST, node, slope, 1 / (SLOPE[node] ** 2 + 0.25 * slope**2), band, gradient)
    for node in range(NODES - 3):
        jerk = _difference(THIRD, log_density, node) - _difference(THIRD, PRIOR_LOG_DENSITY, node)
        steep = 1 + ((log_density[node + 2] - log_density[node + 1]) / STEEP) ** 2
        usual = JERK[node + 1] * JERK[node + 2] * steep**2
        precision = (KINK_FREEDOM + 1) / (KINK_FREEDOM * usual + (jerk**2 if settled else usual))
        _penalise(THIRD, node, jerk, precision, band, gradient)
    for node in range(NODES - 2):
        bend = _difference(SECOND, log_density, node)
        stiffened[node] |= settled and bend > 0 and log_density[node + 1] > SHOULDER_LEVEL
        if stiffened[node] and bend > -5 * HOLLOW:
            _penalise(SECOND, node, bend, 1 / HOLLOW**2, band, gradient)


@kernel
def _difference(stencil: Floats, values: Floats, first: int) -> float:
    total = 0.0
    for k in range(len(stencil)):
        total += stencil[k] * values[first + k]
    return total


@kernel
def _penalise(
    stencil: Floats, first: int, value: float, precision: float, band: Floats, gradient: Floats
) -> None:
    for i in range(len(stencil)):
        gradient[first + i] -= precision * value * stencil[i]
        for j in range(i + 1):
            band[first + i, i - j] += precision * stencil[i] * stencil[j]


@kernel
def _fall_from_apex(log_density: Floats) -> None:
    top = CENTRE
    for node in range(CENTRE - 8, CENTRE + 9):
        if log_density[node] > log_density[top]:
            top = node
    for node in range(top + 1, NODES):
        log_density[node] = max(min(log_density[node], log_density[node - 1]), LOWEST)
    for node in range(top - 1, -1, -1):
        log_density[node] = max(min(log_density[node], log_density[node + 1]), LOWEST)
