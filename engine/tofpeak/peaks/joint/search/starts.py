"""Parameters from which to fit a cluster again, with one component more or less.

Each returns the fit's own parameters when it has nothing worth trying.
"""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.cholesky import back_substitute, forward_substitute
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.peaks.joint.fit.cluster import (
    NARROWEST,
    WIDEST,
    Fit,
    take_step,
)
from tofpeak.peaks.joint.fit.window import Window
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up, look_up_lanes
from tofpeak.types.base import Floats

TRIAL_SPACING = 0.4  # in FWHM, between the places tried for a further peak
PROMISING = 0.7  # of the ratio needed: the fit frees the apex and the width, and gains a little
TRIAL_REACH = (1.6, 2.6)  # in FWHM before and after a place, at the least


@kernel
def without_peak(parameters: Floats, p: int) -> Floats:
    """A start without peak `p`, whose area goes to a neighbour that it was leaning on."""
    own, rest = parameters[1 + 3 * p :], np.empty(len(parameters) - 3)
    for i in range(len(rest)):
        rest[i] = parameters[i if i < 1 + 3 * p else i + 3]
    heir, nearest = 0, math.exp(own[LOG_WIDTH])
    for at in range(1, len(rest), 3):
        if abs(rest[at + APEX] - own[APEX]) < nearest:
            heir, nearest = at, abs(rest[at + APEX] - own[APEX])
    if heir:
        rest[heir + AREA] += own[AREA]
        rest[heir + APEX] += (own[APEX] - rest[heir + APEX]) * own[AREA] / rest[heir + AREA]
    return rest


@kernel
def add_to_residual(window: Window, table: Floats, fit: Fit, needed: float) -> Floats:
    """A start with a peak where Rao's score test, which lets the others adjust, most wants one."""
    size = len(fit.parameters)
    by_bin, by_parameter = np.empty((2, len(fit.mean))), np.empty((2, size))
    area, apex = _best_trial(window, table, fit, needed, by_bin, by_parameter)
    if area == 0:
        return fit.parameters
    yielding = by_parameter[1]
    back_substitute(fit.cholesky, yielding)
    for at in range(1, size, 3):
        if yielding[at + AREA] > 0:
            area = min(area, 0.5 * fit.parameters[at + AREA] / yielding[at + AREA])
    for i in range(size):
        yielding[i] *= -area
    start = _extended(fit.parameters, area, apex, window.log_width)
    take_step(window, fit.parameters, yielding, 1.0, start)
    return start


@lean_kernel
def _best_trial(
    window: Window, table: Floats, fit: Fit, needed: float, by_bin: Floats, by_parameter: Floats
) -> tuple[float, float]:
    """Its area and apex, or 0. Its overlap with each parameter ends in `by_parameter[1]`."""
    edges, bins, width = window.edges, len(fit.mean), math.exp(window.log_width)
    precision, weighted, overlap, per_channel = by_bin[0], by_bin[1], by_parameter[0], 1 / width
    for b in range(0, bins, LANES):
        lanes.store(precision, b, lanes.load(window.weight, b) / lanes.load(fit.mean, b))
    best_square, best_area, best_apex = 2 * PROMISING * needed, 0.0, 0.0  # a ratio is z²/2
    first, stop, apex = 0, LANES, edges[0] + 0.5 * width
    while apex < edges[-1] - 0.5 * width:
        while edges[first + LANES] < apex - TRIAL_REACH[0] * width:
            first += LANES
        while stop < bins and edges[stop] < apex + TRIAL_REACH[1] * width:
            stop += LANES
        scores = informations = lanes.spread(0.0)
        below = lanes.spread(look_up(table, (edges[first] - apex) * per_channel)[0])
        for b in range(first, stop, LANES):
            above = look_up_lanes(table, (lanes.load(edges, b + 1) - apex) * per_channel)[0]
            share, below = above - lanes.preceding(below, above), above
            pull = share * lanes.load(precision, b)
            lanes.store(weighted, b, pull)
            scores += pull * (lanes.load(window.observed, b) - lanes.load(fit.mean, b))
            informations += pull * share
        score, information = lanes.total(scores), lanes.total(informations)
        if score > 0 and score * score > 0.01 * best_square * information:
            for i in range(len(overlap)):
                sums = lanes.spread(0.0)
                for b in range(first, stop, LANES):
                    sums += lanes.load(weighted, b) * lanes.load(fit.jacobian, i * bins + b)
                overlap[i] = lanes.total(sums)
            left = max(information - forward_substitute(fit.cholesky, overlap), 0.01 * information)
            if score * score > best_square * left:
                best_square, best_area, best_apex = score * score / left, score / left, apex
                for i in range(len(overlap)):
                    by_parameter[1, i] = overlap[i]
        apex += max(TRIAL_SPACING * width, 0.5)
    return best_area, best_apex


@kernel
def halve_widest(window: Window, fit: Fit) -> Floats:
    """A start with a suspiciously wide peak cut into two of the usual width."""
    widest, stray = 0, max(2 * math.sqrt(window.width_variances[1]), 0.1)
    for at in range(1, len(fit.parameters), 3):
        if fit.parameters[at + LOG_WIDTH] - window.log_width > stray:
            widest, stray = at, fit.parameters[at + LOG_WIDTH] - window.log_width
    if not widest:
        return fit.parameters
    area, apex = 0.5 * fit.parameters[widest + AREA], fit.parameters[widest + APEX]
    shift = 0.4 * math.exp(window.log_width) * math.sqrt(math.exp(2 * stray) - 1)  # same variance
    start = _extended(fit.parameters, area, apex + shift, window.log_width)
    start[widest + AREA], start[widest + APEX] = area, apex - shift
    start[widest + LOG_WIDTH] = window.log_width
    return start


@kernel
def add_pedestal(window: Window, fit: Fit, needed: float) -> Floats:
    """A start with the largest peak as a sharp one on a broad base, if the fit is poor enough."""
    squares = lanes.spread(0.0)
    for b in range(0, len(fit.mean), LANES):
        residual = lanes.load(window.observed, b) - lanes.load(fit.mean, b)
        squares += lanes.load(window.weight, b) * residual * residual / lanes.load(fit.mean, b)
    excess = lanes.total(squares) - window.bins
    largest = 1
    for at in range(1, len(fit.parameters), 3):
        largest = at if fit.parameters[at + AREA] > fit.parameters[largest + AREA] else largest
    if excess < 2 * needed:
        return fit.parameters
    peak = fit.parameters[largest:]
    log_width = min(peak[LOG_WIDTH] + 0.7, window.log_width + WIDEST)
    start = _extended(fit.parameters, 0.5 * peak[AREA], peak[APEX], log_width)
    start[largest + AREA] *= 0.5
    start[largest + LOG_WIDTH] = max(peak[LOG_WIDTH] - 0.5, window.log_width + NARROWEST)
    return start


@kernel
def add_on_summit(fit: Fit, row: Floats) -> Floats:
    """A start with a peak on a summit that the others have left, or have grown too wide for."""
    width = row[summit.WIDTH]
    return _extended(
        fit.parameters, row[summit.PROMINENCE] * width, row[summit.APEX], math.log(width)
    )


@kernel
def _extended(parameters: Floats, area: float, apex: float, log_width: float) -> Floats:
    size = len(parameters)
    longer = np.empty(size + 3)
    for i in range(size):
        longer[i] = parameters[i]
    longer[size + AREA], longer[size + APEX], longer[size + LOG_WIDTH] = area, apex, log_width
    return longer
