"""How many peaks a cluster holds: each must earn its place against the best fit without it."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.cluster_fit import (
    Fit,
    Window,
    back_substitute,
    fit_cluster,
    forward_substitute,
    inverse_hessian,
    take_step,
)
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.profile import look_up
from tofpeak.types.base import Floats

NEAR = 2.2  # in FWHM: how far the neighbourhood of a brighter peak reaches
RESOLVED = 0.5  # in FWHM: two components any closer are one peak of an unusual shape
MOST_ADDED = 3  # peaks that one cluster may gain in one pass
TRIAL_SPACING = 0.3  # in FWHM, between the places tried for a further peak


class Rules(NamedTuple):
    """The log likelihood ratios that a peak needs."""

    alone: float
    beside: float  # near a brighter peak, where there are fewer places for noise to fake one
    may_add: bool
    uneven_pulses: bool


@kernel
def select_peaks(window: Window, table: Floats, start: Floats, rules: Rules) -> tuple[Fit, Floats]:
    """The best supported fit, and the log likelihood ratio of each of its peaks."""
    fit, ratios = _prune(window, table, fit_cluster(window, table, start), rules)
    for _ in range(MOST_ADDED if rules.may_add and len(ratios) else 0):
        larger = _with_one_more(window, table, fit, rules)
        if len(larger.parameters) == len(fit.parameters):
            break
        before = len(ratios)
        fit, ratios = _prune(window, table, larger, rules)
        if len(ratios) < before:
            break
    return fit, ratios


@kernel
def _prune(window: Window, table: Floats, fit: Fit, rules: Rules) -> tuple[Fit, Floats]:
    while True:
        ratios = _rough_ratios(window, fit)
        worst, without_worst = 0.0, fit
        for p in range(len(ratios)):
            needed = _needed(window, fit, p, rules)
            if ratios[p] > 2 * needed:
                continue
            without = fit_cluster(window, table, _without(fit.parameters, p))
            ratios[p] = fit.log_posterior - without.log_posterior
            if not ratios[p] - needed >= worst:
                worst, without_worst = ratios[p] - needed, without
                if ratios[p] < 0.3 * needed:
                    break
        if len(without_worst.parameters) == len(fit.parameters):
            return fit, ratios
        fit = without_worst


@kernel
def _rough_ratios(window: Window, fit: Fit) -> Floats:
    """The loss from deleting each peak, times the share of it that no other parameter can mend."""
    ratios, inverse = np.empty(len(fit.parameters) // 3), inverse_hessian(fit)
    for p in range(len(ratios)):
        row = 1 + 3 * p + AREA
        loss = information = 0.0
        for b in range(len(fit.mean)):
            own = fit.parameters[row] * fit.jacobian[row, b]
            information += window.weight[b] * fit.jacobian[row, b] ** 2 / fit.mean[b]
            share = min(own / fit.mean[b], 1 - 1e-12)
            gain = share * (1 + 0.5 * share) if share < 0.03 else -math.log(1 - share)
            loss += window.weight[b] * (window.observed[b] * gain - own)
        ratios[p] = loss / (information * inverse[row, row] + 1e-300)
    return ratios


@kernel
def _needed(window: Window, fit: Fit, p: int, rules: Rules) -> float:
    own, needed = fit.parameters[1 + 3 * p :], rules.alone
    for at in range(1, len(fit.parameters), 3):
        other = fit.parameters[at:]
        if other[AREA] > own[AREA]:
            distance = abs(other[APEX] - own[APEX])
            width = math.exp(other[LOG_WIDTH])
            if distance < RESOLVED * width + max(math.exp(own[LOG_WIDTH]) - width, 0.0):
                return 1e300
            if distance < NEAR * width:
                # Anything broad here is more likely the brighter peak's tail, so the benefit of
                # the doubt that the Student prior gave to its width is taken back.
                stray = max(own[LOG_WIDTH] - max(window.log_width, other[LOG_WIDTH]), 0.0)
                needed = rules.beside + 0.5 * stray**2 / window.log_width_variance
    return needed * _pulse_penalty(fit, p) if rules.uneven_pulses else needed


@kernel
def _pulse_penalty(fit: Fit, p: int) -> float:
    """How much the Poisson deviance overstates that of ions whose pulse heights are exponential.

    With a signal of r times the background, they are (1 + r)·ln(1 + r) − r and 2·(√(1 + r) − 1)².
    """
    row, top = 1 + 3 * p + AREA, 0
    for b in range(len(fit.mean)):
        if fit.jacobian[row, b] > fit.jacobian[row, top]:
            top = b
    own = fit.parameters[row] * fit.jacobian[row, top]
    r = max(0.7 * own / max(fit.mean[top] - own, 1e-9 * own, 1e-300), 1e-3)
    return ((1 + r) * math.log(1 + r) - r) / (2 * (math.sqrt(1 + r) - 1) ** 2)


@kernel
def _without(parameters: Floats, p: int) -> Floats:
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
def _with_one_more(window: Window, table: Floats, fit: Fit, rules: Rules) -> Fit:
    """The fit with a further peak if one is worth testing, or else the same fit."""
    best, bar = fit, fit.log_posterior + min(rules.beside, rules.alone)
    for attempt in range(2):
        start = (
            _halve_widest(window, fit) if attempt else _add_to_residual(window, table, fit, rules)
        )
        if len(start) > len(fit.parameters):
            larger = fit_cluster(window, table, start)
            if larger.log_posterior > bar:
                best, bar = larger, larger.log_posterior
    return best


@kernel
def _add_to_residual(window: Window, table: Floats, fit: Fit, rules: Rules) -> Floats:
    """A start with a peak where Rao's score test, which lets the others adjust, most wants one."""
    size, bins, width = len(fit.parameters), len(fit.mean), math.exp(window.log_width)
    weighted, overlap, yielding = np.empty(bins), np.empty(size), np.empty(size)
    best_square, best_area, best_apex = rules.beside, 0.0, 0.0  # z² of half the ratio needed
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
def _halve_widest(window: Window, fit: Fit) -> Floats:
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
def _extended(parameters: Floats, area: float, apex: float, log_width: float) -> Floats:
    size = len(parameters)
    longer = np.empty(size + 3)
    for i in range(size):
        longer[i] = parameters[i]
    longer[size + AREA], longer[size + APEX], longer[size + LOG_WIDTH] = area, apex, log_width
    return longer
