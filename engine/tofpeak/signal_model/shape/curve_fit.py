"""A smooth, single-peaked curve through noisy measurements of a line shape.

The curve is ln density at the nodes. Its priors are on differences from node to node, relative to
the prior shape's, and have Student tails: a foot may turn sharply, into a cliff or a pedestal.
"""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.banded import factor_band, solve_band
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.signal_model.shape.grid import CENTRE, NODES, PRIOR_LOG_DENSITY
from tofpeak.types.base import Bools, Floats

FIRST, SECOND, THIRD, FIFTH = (
    np.diff(np.eye(order + 1), order)[:, 0].copy() for order in (1, 2, 3, 5)
)
# Usual differences at the apex of a symmetric peak. Skew is a third difference, so that is left
# nearly free, and the fifth does the smoothing: it averages widely without moving the apex.
USUAL_THIRD, USUAL_FIFTH = 0.03, 0.0003
USUAL_SLOPE = 0.12 + 0.5 * np.abs(np.gradient(PRIOR_LOG_DENSITY))
TOP = 6.0  # nodes from the apex at which the usual differences have doubled
STEEP = 0.2  # the slope at which they have doubled, too
LONG_SIDE = 5.0  # nodes over which the short flank's sharpness fades out on the long one
KINK_FREEDOM = 4.0  # Student's ν
SHOULDER_LEVEL = math.log(0.15)  # above this density, a hollow flank means a second peak
HOLLOW = 0.002  # the upward bend that is put up with there
MOST_ITERATIONS = 10
LOWEST = -40.0


@kernel
def fit_log_density(
    start: Floats, rise: float, measured: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Reweighted least squares in ln density. Returns it, and its factored posterior precision.

    `rise` is the share of the FWHM that lies before the apex.
    """
    log_density, step, band = start.copy(), np.empty(NODES), np.empty((NODES, len(FIFTH)))
    usual, stiffened = _usual_differences(rise), np.zeros(NODES, np.bool_)
    stiffness = np.empty(NODES)
    for iteration in range(MOST_ITERATIONS):
        _pull(log_density, measured, weight, stiffness, step)
        for node in range(NODES):
            band[node, 0] = stiffness[node]
            for k in range(1, len(FIFTH)):
                band[node, k] = 0.0
        _add_priors(log_density, usual, stiffened, iteration > 0, band, step)
        factor_band(band)
        solve_band(band, step)
        largest = 0.0
        for node in range(NODES):
            log_density[node] = min(log_density[node] + step[node], 2.0)
            if largest < 0.5 and abs(step[node]) > 0.002 and iteration > 1:
                moved = step[node] ** 2 * weight[node] * math.exp(2 * log_density[node])
                largest = max(largest, moved)
        if largest < 0.5 and iteration > 1:
            break
    _fall_from_apex(log_density)
    return log_density, band


@lean_kernel
def _pull(
    curve: Floats, measured: Floats, weight: Floats, stiffness: Floats, force: Floats
) -> None:
    """Fill in how the measurements pull on ln density.

    The force is that of least squares in density. The stiffness is a secant's, not a tangent's, so
    that a step ends at the measurement however far away that is.
    """
    for start in range(0, NODES, LANES):
        node = min(start, NODES - LANES)
        now, seen, weights = (
            lanes.load(curve, node),
            lanes.load(measured, node),
            lanes.load(weight, node),
        )
        density, sigma = lanes.exp(now), 1 / lanes.root(weights)
        least = lanes.larger(lanes.smaller(sigma, 0.25 * density), 1e-300)
        distance = lanes.log(lanes.larger(seen, least)) - now
        forces = weights * lanes.larger(density, seen - 3 * sigma) * (seen - density)
        secant = lanes.if_above(
            distance * distance, 1e-12, forces / distance, weights * density * density
        )
        lanes.store(stiffness, node, lanes.larger(secant, 0.0) + 1e-9)
        lanes.store(force, node, forces)


@kernel
def _usual_differences(rise: float) -> Floats:
    """The third and the fifth at each node. The nth goes as the short flank's length to the −n."""
    usual, last, sharper = np.empty((2, NODES)), 0.0, 1.0
    sharpness, towards_long = math.log(0.5 / min(rise, 1 - rise)), 1 if rise < 0.5 else -1
    for node in range(NODES):
        share = min(max(1 - towards_long * (node - CENTRE) / LONG_SIDE, 0.0), 1.5)
        off_top = 1 + ((node - CENTRE) / TOP) ** 2
        if share != last:
            last, sharper = share, math.exp(share * sharpness)
        usual[0, node] = USUAL_THIRD * sharper**3 * min(off_top, 3.0)
        usual[1, node] = USUAL_FIFTH * sharper**5 * off_top
    return usual


@lean_kernel
def _add_priors(
    curve: Floats, usual: Floats, stiffened: Bools, settled: bool, band: Floats, gradient: Floats
) -> None:
    for node in range(NODES - 1):
        slope = _difference(FIRST, curve, node) - _difference(FIRST, PRIOR_LOG_DENSITY, node)
        is_cliff = slope * (node - CENTRE) < 0
        variance = USUAL_SLOPE[node] ** 2 + (10.0 if is_cliff else 0.25) * slope**2
        _penalise(FIRST, node, slope, 1 / variance, band, gradient)
    _add_smoothness(THIRD, curve, usual[0], settled, band, gradient)
    _add_smoothness(FIFTH, curve, usual[1], settled, band, gradient)
    for node in range(NODES - 2):
        bend = _difference(SECOND, curve, node)
        stiffened[node] |= settled and bend > 0 and curve[node + 1] > SHOULDER_LEVEL
        if stiffened[node] and bend > -5 * HOLLOW:
            _penalise(SECOND, node, bend, 1 / HOLLOW**2, band, gradient)


@inline_kernel
def _add_smoothness(
    stencil: Floats, curve: Floats, usual: Floats, settled: bool, band: Floats, gradient: Floats
) -> None:
    for node in range(NODES - len(stencil) + 1):
        middle = node + len(stencil) // 2 - 1
        value = _difference(stencil, curve, node) - _difference(stencil, PRIOR_LOG_DENSITY, node)
        steep = 1 + ((curve[middle + 1] - curve[middle]) / STEEP) ** 2
        variance = usual[middle] * usual[middle + 1] * steep**2
        spread = KINK_FREEDOM * variance + (value**2 if settled else variance)
        _penalise(stencil, node, value, (KINK_FREEDOM + 1) / spread, band, gradient)


@inline_kernel
def _difference(stencil: Floats, values: Floats, first: int) -> float:
    total = 0.0
    for k in range(len(stencil)):
        total += stencil[k] * values[first + k]
    return total


@inline_kernel
def _penalise(
    stencil: Floats, first: int, value: float, precision: float, band: Floats, gradient: Floats
) -> None:
    for i in range(len(stencil)):
        gradient[first + i] -= precision * value * stencil[i]
        for j in range(i + 1):
            band[first + i, i - j] += precision * stencil[i] * stencil[j]


@lean_kernel
def _fall_from_apex(log_density: Floats) -> None:
    top = CENTRE
    for node in range(CENTRE - 8, CENTRE + 9):
        if log_density[node] > log_density[top]:
            top = node
    for node in range(top + 1, NODES):
        log_density[node] = max(min(log_density[node], log_density[node - 1]), LOWEST)
    for node in range(top - 1, -1, -1):
        log_density[node] = max(min(log_density[node], log_density[node + 1]), LOWEST)
