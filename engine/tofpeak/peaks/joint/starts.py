"""Parameters from which to fit a cluster again, with one component more or less.

Each returns the fit's own parameters when it has nothing worth trying.
"""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.cluster_fit import (
    NARROWEST,
    WIDEST,
    Fit,
    Window,
    back_substitute,
    forward_substitute,
    take_step,
)
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.profile import look_up
from tofpeak.types.base import Floats

TRIAL_SPACING = 0.3  # in FWHM, between the places tried for a further peak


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
    size, bins, width = len(fit.parameters), len(fit.mean), math.exp(window.log_width)
    weighted, overlap, yielding = np.empty(bins), np.empty(size), np.empty(size)
    best_square, best_area, best_apex = needed, 0.0, 0.0  # z² of half the ratio needed
    first, apex = 0, window.edges[0] + 0.5 * width
    while apex < window.edges[-1] - 0.5 * width:
        while window.edges[first + 1] < apex - 2 * width:
            first += 1
        score = information = 0.0
        stop, below = first, look_up(table, (window.edges[first] - apex) / width)[0]
        while stop < bins and window.edges[stop] < apex + 3 * width:
            above = look_up(table, (window.edges[stop + 1] - apex) / width)[0]
            weighted[stop] = (above - below) * window.weight[stop] / fit.mean[stop]
            score += weighted[stop] * (window.observed[stop] - fit.mean[stop])
            information += weighted[stop] * (above - below)
            stop, below = stop + 1, above
        if score > 0 and score * score > 0.01 * best_square * information:
            for i in range(size):
                total = 0.0
                for b in range(first, stop):
                    total += weighted[b] * fit.jacobian[i, b]
                overlap[i] = total
            left = max(information - forward_substitute(fit.cholesky, overlap), 0.01 * information)
            if score * score > best_square * left:
                best_square, best_area, best_apex = score * score / left, score / left, apex
                overlap, yielding = yielding, overlap
        apex += max(TRIAL_SPACING * width, 0.5)
    if best_area == 0:
        return fit.parameters
    back_substitute(fit.cholesky, yielding)
    for at in range(1, size, 3):
        if yielding[at + AREA] > 0:
            best_area = min(best_area, 0.5 * fit.parameters[at + AREA] / yielding[at + AREA])
    for i in range(size):
        yielding[i] *= -best_area
    start = _extended(fit.parameters, best_area, best_apex, window.log_width)
    take_step(window, fit.parameters, yielding, 1.0, start)
    return start


@kernel
def halve_widest(window: Window, fit: Fit) -> Floats:
    """A start with a suspiciously wide peak cut into two of the usual width."""
    widest, stray = 0, max(2 * math.sqrt(window.log_width_variance), 0.1)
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
    excess = -float(len(fit.mean))
    for b in range(len(fit.mean)):
        excess += window.weight[b] * (window.observed[b] - fit.mean[b]) ** 2 / fit.mean[b]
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
def _extended(parameters: Floats, area: float, apex: float, log_width: float) -> Floats:
    size = len(parameters)
    longer = np.empty(size + 3)
    for i in range(size):
        longer[i] = parameters[i]
    longer[size + AREA], longer[size + APEX], longer[size + LOG_WIDTH] = area, apex, log_width
    return longer
