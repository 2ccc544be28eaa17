"""How many peaks a cluster holds: each must earn its place against the best fit without it."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.cholesky import invert
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.peaks.joint.fit.cluster import Fit, fit_cluster
from tofpeak.peaks.joint.fit.window import Window, bin_of
from tofpeak.peaks.joint.search.anchors import CERTAIN, CLEAR, first_lost, summit_of, summit_score
from tofpeak.peaks.joint.search.starts import (
    add_on_summit,
    add_pedestal,
    add_to_residual,
    halve_widest,
    without_peak,
)
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.types.base import Floats

NEAR = 2.2  # in FWHM: how far the neighbourhood of a brighter peak reaches
RESOLVED = 0.5  # in FWHM: two components any closer are one peak of an unusual shape
SAMPLED = 3.0  # in points, less the FWHM: so few points cannot tell two narrow peaks from one
BROAD, HUMP = math.log(1.7), math.log(3.0)  # of the peak that stands on it; of the law's width
MISFIT_CAUTION = 2.0
SAFE = 1.3  # times the ratio needed: a rough ratio errs low, so above this no refit is called for
COARSE = math.log(1.7)  # points to a FWHM, below which a peak shows no shoulder and no pedestal
HIDES = 4.0  # times the ratio needed: a weaker peak hides no neighbour from the open search
MOST_ADDED = 3  # peaks that one cluster may gain in one pass


class Rules(NamedTuple):
    """The log likelihood ratios that a peak needs, and the kind of noise."""

    alone: float
    beside: float  # near a brighter peak, where there are fewer places for noise to fake one
    on_summit: float  # where the raw record has a likely one
    may_add: bool
    uneven_pulses: bool
    is_counted: bool
    tolerance: float  # of each fit, in log likelihood


@kernel
def select_peaks(
    window: Window, table: Floats, start: Floats, rules: Rules
) -> tuple[Fit, Floats, Floats]:
    """The best supported fit, its inverse Hessian, and each peak's log likelihood ratio."""
    fit = fit_cluster(window, table, start, -np.inf)
    lost = first_lost(window.summits, fit.parameters)
    if lost < len(window.summits):
        fit = fit_cluster(window, table, add_on_summit(fit, window.summits[lost]), -np.inf)
    fit, inverse, ratios = _prune(window, table, fit, rules)
    may_add = rules.may_add and len(ratios) and window.log_width > COARSE
    for _ in range(MOST_ADDED if may_add else 0):
        larger = _with_one_more(window, table, fit, max(ratios), rules)
        if len(larger.parameters) == len(fit.parameters):
            break
        before = len(ratios)
        fit, inverse, ratios = _prune(window, table, larger, rules)
        if len(ratios) <= before:
            break
    return fit, inverse, ratios


@kernel
def _prune(window: Window, table: Floats, fit: Fit, rules: Rules) -> tuple[Fit, Floats, Floats]:
    while True:
        ratios, inverse = np.empty(len(fit.parameters) // 3), invert(fit.cholesky)
        worst, without_worst = 0.0, fit
        for p in range(len(ratios)):
            ratios[p] = _rough_ratio(window, fit, inverse, p)
            needed = _needed(window, fit, p, rules)
            if ratios[p] > SAFE * needed or needed == 0:
                continue
            without = fit_cluster(window, table, without_peak(fit.parameters, p), -np.inf)
            ratios[p] = fit.log_posterior - without.log_posterior
            if not ratios[p] - needed >= worst:
                worst, without_worst = ratios[p] - needed, without
                if ratios[p] < 0.3 * needed:
                    break
        if len(without_worst.parameters) == len(fit.parameters):
            return fit, inverse, ratios
        fit = without_worst


@lean_kernel
def _rough_ratio(window: Window, fit: Fit, inverse: Floats, p: int) -> float:
    """The loss from deleting a peak, times the share of it that no other parameter can mend."""
    row = 1 + 3 * p + AREA
    loss = information = lanes.spread(0.0)
    for b in range(0, len(fit.mean), LANES):
        share = lanes.load(fit.jacobian, row * len(fit.mean) + b)
        weight, part = lanes.load(window.weight, b), share / lanes.load(fit.mean, b)
        information += weight * share * part
        rest = 1 - fit.parameters[row] * part
        gain = lanes.log(lanes.larger(rest, 1e-12))
        loss -= weight * (lanes.load(window.observed, b) * gain + fit.parameters[row] * share)
    return float(lanes.total(loss) / (lanes.total(information) * inverse[row, row] + 1e-300))


@lean_kernel
def is_pedestal(window: Window, parameters: Floats, p: int) -> bool:
    """Whether a component is a broad base under a taller peak, or a hump: background, in short."""
    own = parameters[1 + 3 * p :]
    stray = own[LOG_WIDTH] - max(window.log_width, COARSE)
    is_broad = stray > HUMP + math.sqrt(window.width_variances[0])
    for at in range(1, len(parameters) if window.log_width > COARSE else 0, 3):
        other = parameters[at:]
        if own[LOG_WIDTH] - other[LOG_WIDTH] > BROAD and _is_taller(other, own):
            is_broad |= abs(other[APEX] - own[APEX]) < math.exp(own[LOG_WIDTH])
    return bool(is_broad) and summit_of(window.summits, parameters, p) < 0


@lean_kernel
def _is_taller(one: Floats, other: Floats) -> bool:
    return bool(one[AREA] * math.exp(other[LOG_WIDTH] - one[LOG_WIDTH]) > other[AREA])


@lean_kernel
def _needed(window: Window, fit: Fit, p: int, rules: Rules) -> float:
    own, needed = fit.parameters[1 + 3 * p :], rules.alone
    score = summit_score(window.summits, fit.parameters, p)
    if score >= CERTAIN:
        return 0.0
    top = bin_of(window, own[APEX])
    of_pulses = (
        _pulse_penalty(fit, p, top) * _dispersion(window, fit, own) if rules.uneven_pulses else 1.0
    )
    if score:  # a dip on each side is evidence that no error of the model can have made
        needed = rules.on_summit * float(window.noise_share[top])
        return needed * of_pulses * min((CERTAIN - score) / (CERTAIN - CLEAR), 1.0)
    if is_pedestal(window, fit.parameters, p):
        return needed
    for at in range(1, len(fit.parameters), 3):
        other = fit.parameters[at:]
        if _is_taller(other, own) and not is_pedestal(window, fit.parameters, at // 3):
            distance, width = abs(other[APEX] - own[APEX]), math.exp(other[LOG_WIDTH])
            broader = max(math.exp(own[LOG_WIDTH]) - width, 0.0)
            if distance < max(RESOLVED * width + broader, SAMPLED - width):
                return 1e300
            if distance < NEAR * width:
                # Anything broad here is more likely the taller peak's tail, so the benefit of the
                # doubt that the Student prior gave to its width is taken back.
                stray = max(own[LOG_WIDTH] - max(window.log_width, other[LOG_WIDTH]), 0.0)
                needed = rules.beside + 0.5 * stray**2 / window.width_variances[1]
    # Misfit has longer tails than noise, so where it prevails a peak needs more.
    needed *= 1 + MISFIT_CAUTION * (1 - float(window.noise_share[top])) ** 2
    return needed * of_pulses


@lean_kernel
def _dispersion(window: Window, fit: Fit, peak: Floats) -> float:
    """Pearson's χ² per bin under a peak, beyond chance: one large pulse is narrower than a peak."""
    reach, total = 0.7 * math.exp(peak[LOG_WIDTH]), 0.0
    first, last = bin_of(window, peak[APEX] - reach), bin_of(window, peak[APEX] + reach)
    for b in range(first, last + 1):
        total += window.weight[b] * (window.observed[b] - fit.mean[b]) ** 2 / fit.mean[b]
    return max(total / (last + 1 - first), 1.0)


@lean_kernel
def _pulse_penalty(fit: Fit, p: int, top: int) -> float:
    """How much the Poisson deviance overstates that of ions whose pulse heights are exponential.

    With a signal of r times the background, they are (1 + r)·ln(1 + r) − r and 2·(√(1 + r) − 1)².
    """
    row = 1 + 3 * p + AREA
    own = fit.parameters[row] * fit.jacobian[row, top]
    r = max(0.7 * own / max(fit.mean[top] - own, 1e-9 * own, 1e-300), 1e-3)
    return ((1 + r) * math.log(1 + r) - r) / (2 * (math.sqrt(1 + r) - 1) ** 2)


@kernel
def _with_one_more(window: Window, table: Floats, fit: Fit, best_ratio: float, rules: Rules) -> Fit:
    """The fit with a further component if one is worth testing, or else the same fit."""
    is_bright = best_ratio > HIDES * rules.alone
    held = first_lost(window.summits, fit.parameters)
    best, bar = fit, fit.log_posterior + rules.beside
    for start in (
        add_to_residual(window, table, fit, rules.beside) if is_bright else fit.parameters,
        halve_widest(window, fit),
        add_pedestal(window, fit, rules.alone),
    ):
        if len(start) > len(fit.parameters):
            larger = fit_cluster(window, table, start, bar)
            if larger.log_posterior > bar and first_lost(window.summits, larger.parameters) >= held:
                best, bar = larger, larger.log_posterior
    return best
