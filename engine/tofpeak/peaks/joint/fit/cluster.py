"""The maximum-likelihood fit of a few neighbouring peaks.

Both kinds of noise share one quasi-likelihood, Σ weight·(y·ln μ − μ), under which a bin's variance
is μ / weight. Ion counts have weight 1. Analog intensities are shifted until their variance is
proportional to their mean, and the weight is one over the detector's gain.

The parameters are a local correction to the background, then area, apex and ln FWHM of each peak.
"""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.cholesky import back_substitute, factorise, forward_substitute
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.peaks.joint.fit.window import Window, width_variance
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up, look_up_lanes
from tofpeak.types.base import Floats

WIDTH_FREEDOM = 6.0  # Student's ν of the width prior: real peaks stray from the law now and then
NARROWEST, WIDEST = math.log(1 / 3), math.log(16.0)  # of the law's width
MOST_STEPS = 30
HOPE = 2.0  # times what the next step promises: the most that all further steps are taken to gain


class Fit(NamedTuple):
    parameters: Floats
    log_posterior: float
    mean: Floats
    jacobian: Floats  # a row per parameter
    cholesky: Floats  # of the expected Hessian


@kernel
def fit_cluster(window: Window, table: Floats, start: Floats, bar: float) -> Fit:
    """A fit that plainly will not reach the log posterior `bar` is left unfinished."""
    size = len(start)
    by_bin, by_parameter = np.empty((size + 2, len(window.weight))), np.empty((size + 3, size))
    parameters, mean = by_parameter[size], by_bin[size]
    jacobian, cholesky = by_bin[:size], by_parameter[:size]
    return Fit(
        parameters,
        _climb(window, table, start, bar, by_bin, by_parameter),
        mean,
        jacobian,
        cholesky,
    )


@lean_kernel
def _climb(
    window: Window, table: Floats, start: Floats, bar: float, by_bin: Floats, by_parameter: Floats
) -> float:
    """Fisher scoring, with each step shortened until the posterior rises. Returns that."""
    size = len(start)
    jacobian, mean, scratch = by_bin[:size], by_bin[size], by_bin[size + 1]
    cholesky, parameters = by_parameter[:size], by_parameter[size]
    trial, step = by_parameter[size + 1], by_parameter[size + 2]
    for i in range(size):
        parameters[i] = start[i]
    best = _evaluate(window, table, parameters, mean, jacobian)
    for steps in range(MOST_STEPS + 1):
        _normal_equations(window, parameters, mean, jacobian, cholesky, step, scratch)
        factorise(cholesky)
        promise = 0.5 * forward_substitute(cholesky, step)
        if not window.tolerance <= promise < np.inf or steps == MOST_STEPS:
            break
        if best + HOPE * promise + 1 < bar:
            break
        back_substitute(cholesky, step)
        length, value = 1.0, -np.inf
        while length > 0.01:
            take_step(window, parameters, step, length, trial)
            value = _evaluate(window, table, trial, mean, jacobian)
            if value > best:
                break
            length *= 0.3
        if not value > best:
            _evaluate(window, table, parameters, mean, jacobian)
            break
        gained, best = value - best, value
        for i in range(size):
            parameters[i] = trial[i]
        if gained < window.tolerance:
            break
    return best


@lean_kernel
def take_step(window: Window, origin: Floats, step: Floats, length: float, to: Floats) -> None:
    """Move along `step`, but only as far as the linear model of a peak can be believed."""
    for at in range(1, len(origin), 3):
        half_width = 0.5 * math.exp(origin[at + LOG_WIDTH])
        length = min(length, half_width / (abs(step[at + APEX]) + 1e-300))
    to[0] = max(origin[0] + length * step[0], window.lowest_correction)
    for at in range(1, len(origin), 3):
        area, apex, log_width = at + AREA, at + APEX, at + LOG_WIDTH
        to[area] = max(origin[area] + length * step[area], 0.2 * origin[area])
        to[apex] = min(max(origin[apex] + length * step[apex], window.edges[0]), window.edges[-1])
        stray = origin[log_width] + min(max(length * step[log_width], -0.4), 0.4) - window.log_width
        to[log_width] = window.log_width + min(max(stray, NARROWEST), WIDEST)


@inline_kernel
def width_precision(window: Window, log_width: float) -> float:
    """The precision of the Gaussian that touches the Student prior at this width."""
    stray = log_width - window.log_width
    return (WIDTH_FREEDOM + 1) / (WIDTH_FREEDOM * width_variance(window, stray) + stray * stray)


@lean_kernel
def _evaluate(
    window: Window, table: Floats, parameters: Floats, mean: Floats, jacobian: Floats
) -> float:
    """Fill in the mean and its derivatives; return the log posterior."""
    edges, bins, level, penalty = window.edges, len(mean), parameters[0], 1.0
    for b in range(0, bins, LANES):
        size = lanes.load(edges, b + 1) - lanes.load(edges, b)
        lanes.store(jacobian, b, size)
        lanes.store(mean, b, lanes.load(window.steady, b) + level * size)
    for at in range(1, len(parameters), 3):
        area, apex = parameters[at + AREA], parameters[at + APEX]
        per_channel = math.exp(-parameters[at + LOG_WIDTH])
        first = (edges[0] - apex) * per_channel
        integral, density = look_up(table, first)
        before = lanes.spread(integral), lanes.spread(density), lanes.spread(density * first)
        for b in range(0, bins, LANES):
            u = (lanes.load(edges, b + 1) - apex) * per_channel
            integrals, densities = look_up_lanes(table, u)
            moments = densities * u
            share = integrals - lanes.preceding(before[0], integrals)
            fall = lanes.preceding(before[1], densities) - densities
            turn = lanes.preceding(before[2], moments) - moments
            lanes.store(mean, b, lanes.load(mean, b) + area * share)
            lanes.store(jacobian, (at + AREA) * bins + b, share)
            lanes.store(jacobian, (at + APEX) * bins + b, area * per_channel * fall)
            lanes.store(jacobian, (at + LOG_WIDTH) * bins + b, area * turn)
            before = integrals, densities, moments
        stray = parameters[at + LOG_WIDTH] - window.log_width
        penalty *= 1 + stray * stray / (WIDTH_FREEDOM * width_variance(window, stray))
    terms = lanes.spread(0.0)
    for b in range(0, bins, LANES):
        means = lanes.load(mean, b)
        term = lanes.load(window.observed, b) * lanes.log(means) - means
        terms += lanes.load(window.weight, b) * term
    prior = window.background_precision * level**2 + (WIDTH_FREEDOM + 1) * math.log(penalty)
    return float(lanes.total(terms) - 0.5 * prior)


@lean_kernel
def _normal_equations(
    window: Window,
    parameters: Floats,
    mean: Floats,
    jacobian: Floats,
    hessian: Floats,
    gradient: Floats,
    scratch: Floats,
) -> None:
    """The lower triangle, three rows at a time, which share each load of the rows before them."""
    bins, score, information = len(mean), lanes.spread(0.0), lanes.spread(0.0)
    for b in range(0, bins, LANES):
        means, sizes = lanes.load(mean, b), lanes.load(jacobian, b)
        precisions = lanes.load(window.weight, b) / means
        lanes.store(scratch, b, precisions)
        score += precisions * sizes * (lanes.load(window.observed, b) - means)
        information += precisions * sizes * sizes
    gradient[0], hessian[0, 0] = lanes.total(score), lanes.total(information)
    for at in range(1, len(parameters), 3):
        for j in range(-1, at + 3):
            first = second = third = lanes.spread(0.0)
            for b in range(0, bins, LANES):
                if j < 0:
                    other = lanes.load(window.observed, b) - lanes.load(mean, b)
                else:
                    other = lanes.load(jacobian, j * bins + b)
                other *= lanes.load(scratch, b)
                first += other * lanes.load(jacobian, at * bins + b)
                second += other * lanes.load(jacobian, (at + 1) * bins + b)
                third += other * lanes.load(jacobian, (at + 2) * bins + b)
            for i, sums in enumerate((first, second, third)):
                if j < 0:
                    gradient[at + i] = lanes.total(sums)
                else:
                    hessian[at + i, j] = lanes.total(sums)
    hessian[0, 0] += window.background_precision
    gradient[0] -= window.background_precision * parameters[0]
    for at in range(1, len(parameters), 3):
        width = at + LOG_WIDTH
        precision = width_precision(window, parameters[width])
        hessian[width, width] += precision
        gradient[width] -= precision * (parameters[width] - window.log_width)
        # A peak that the data do not hold in place is still known to within its own width.
        hessian[at + APEX, at + APEX] += math.exp(-2 * parameters[width])
        stray = parameters[width] - window.log_width
        if stray < NARROWEST + 1e-9 and gradient[width] < 0:
            gradient[width] = 0
        if stray > WIDEST - 1e-9 and gradient[width] > 0:
            gradient[width] = 0


@kernel
def repeatability(window: Window, fit: Fit, inverse: Floats) -> Floats:
    """Each peak's own block of H⁻¹, less the part that is only an allowance for misfit.

    That allowance keeps a bright peak's misfit from being listed as peaks, but a repeat of the
    measurement has the same flaws, so it is no part of the scatter: Huber's sandwich.
    """
    least_share = 1.0
    for b in range(window.bins):
        least_share = min(least_share, window.noise_share[b])
    if least_share >= 0.97:
        return inverse
    scatter = inverse.copy()
    for at in range(1, len(inverse), 3):
        _take_off_allowance(window, fit, inverse, at, scatter)
    return scatter


@lean_kernel
def _take_off_allowance(
    window: Window, fit: Fit, inverse: Floats, at: int, scatter: Floats
) -> None:
    size, bins = fit.jacobian.shape
    of_area = of_apex = of_width = of_both = lanes.spread(0.0)
    for b in range(0, bins, LANES):
        area = apex = width = lanes.spread(0.0)
        for k in range(size):
            slope = lanes.load(fit.jacobian, k * bins + b)
            area += inverse[at + AREA, k] * slope
            apex += inverse[at + APEX, k] * slope
            width += inverse[at + LOG_WIDTH, k] * slope
        allowance = (1 - lanes.load(window.noise_share, b)) * lanes.load(window.weight, b)
        allowance /= lanes.load(fit.mean, b)
        of_area, of_apex = of_area + allowance * area * area, of_apex + allowance * apex * apex
        of_width, of_both = of_width + allowance * width * width, of_both + allowance * area * width
    for i, sums in enumerate((of_area, of_apex, of_width)):
        whole = inverse[at + i, at + i]
        scatter[at + i, at + i] = max(whole - lanes.total(sums), 1e-9 * whole)
    scatter[at + AREA, at + LOG_WIDTH] -= lanes.total(of_both)
