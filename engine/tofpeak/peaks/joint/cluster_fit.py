"""The maximum-likelihood fit of a few neighbouring peaks.

Both kinds of noise share one quasi-likelihood, Σ weight·(y·ln μ − μ), under which a bin's variance
is μ / weight. Ion counts have weight 1. Analog intensities are shifted until their variance is
proportional to their mean, and the weight is one over the detector's gain.

The parameters are a local correction to the background, then area, apex and ln FWHM of each peak.
"""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.profile import look_up
from tofpeak.types.base import Floats

WIDTH_FREEDOM = 6.0  # Student's ν of the width prior: real peaks stray from the law now and then
NARROWEST, WIDEST = math.log(1 / 3), math.log(5.0)  # of the law's width
MOST_STEPS = 30
SETTLED = 0.02  # a step that promises less log likelihood moves nothing by more than 0.2 σ


class Window(NamedTuple):
    """The bins around a cluster, and what is known there beforehand."""

    edges: Floats
    observed: Floats
    steady: Floats  # the mean without this cluster: background and other peaks
    weight: Floats
    noise_share: Floats  # of the variance that the weight stands for; the rest allows for misfit
    background_precision: float
    lowest_correction: float  # keeps the mean positive
    log_width: float
    log_width_variance: float


class Fit(NamedTuple):
    parameters: Floats
    log_posterior: float
    mean: Floats
    jacobian: Floats  # a row per parameter
    cholesky: Floats  # L, with 1/L[i, i] on the diagonal; L·Lᵀ is the expected Hessian


@kernel
def fit_cluster(window: Window, table: Floats, start: Floats) -> Fit:
    """Fisher scoring, with each step shortened until the posterior rises."""
    size, bins = len(start), len(window.observed)
    parameters, trial, step = start.copy(), start.copy(), np.empty(size)
    mean, jacobian, cholesky = np.empty(bins), np.empty((size, bins)), np.empty((size, size))
    scratch = np.empty((2, bins + 1))
    best = _evaluate(window, table, parameters, mean, jacobian, scratch)
    for steps in range(MOST_STEPS + 1):
        _normal_equations(window, parameters, mean, jacobian, cholesky, step, scratch)
        _factor(cholesky)
        promise = 0.5 * forward_substitute(cholesky, step)
        if not SETTLED <= promise < np.inf or steps == MOST_STEPS:
            break
        back_substitute(cholesky, step)
        length, value = 1.0, -np.inf
        while length > 0.01:
            take_step(window, parameters, step, length, trial)
            value = _evaluate(window, table, trial, mean, jacobian, scratch)
            if value > best:
                break
            length *= 0.3
        if not value > best:
            _evaluate(window, table, parameters, mean, jacobian, scratch)
            break
        gained, best = value - best, value
        parameters, trial = trial, parameters
        if gained < SETTLED:
            break
    return Fit(parameters, best, mean, jacobian, cholesky)


@kernel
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


@kernel
def width_precision(window: Window, log_width: float) -> float:
    """The precision of the Gaussian that touches the Student prior at this width."""
    stray = log_width - window.log_width
    return (WIDTH_FREEDOM + 1) / (WIDTH_FREEDOM * window.log_width_variance + stray * stray)


@kernel
def _evaluate(
    window: Window,
    table: Floats,
    parameters: Floats,
    mean: Floats,
    jacobian: Floats,
    at_edge: Floats,
) -> float:
    """Fill in the mean and its derivatives; return the log posterior."""
    edges, bins = window.edges, len(mean)
    total = -0.5 * window.background_precision * parameters[0] ** 2
    for b in range(bins):
        jacobian[0, b] = edges[b + 1] - edges[b]
        mean[b] = window.steady[b] + parameters[0] * jacobian[0, b]
    for at in range(1, len(parameters), 3):
        area, apex = parameters[at + AREA], parameters[at + APEX]
        per_channel = math.exp(-parameters[at + LOG_WIDTH])
        for b in range(bins + 1):
            at_edge[0, b], at_edge[1, b] = look_up(table, (edges[b] - apex) * per_channel)
        for b in range(bins):
            share, below, above = (
                at_edge[0, b + 1] - at_edge[0, b],
                at_edge[1, b],
                at_edge[1, b + 1],
            )
            mean[b] += area * share
            jacobian[at + AREA, b] = share
            jacobian[at + APEX, b] = area * per_channel * (below - above)
            moment = below * (edges[b] - apex) - above * (edges[b + 1] - apex)
            jacobian[at + LOG_WIDTH, b] = area * per_channel * moment
        stray = parameters[at + LOG_WIDTH] - window.log_width
        strain = stray * stray / (WIDTH_FREEDOM * window.log_width_variance)
        total -= 0.5 * (WIDTH_FREEDOM + 1) * math.log(1 + strain)
    for b in range(bins):
        total += window.weight[b] * (window.observed[b] * math.log(mean[b]) - mean[b])
    return float(total)


@kernel
def _normal_equations(
    window: Window,
    parameters: Floats,
    mean: Floats,
    jacobian: Floats,
    hessian: Floats,
    gradient: Floats,
    scratch: Floats,
) -> None:
    bins = len(mean)
    for b in range(bins):
        scratch[0, b] = window.weight[b] / mean[b]
    for i in range(len(parameters)):
        total = 0.0
        for b in range(bins):
            scratch[1, b] = scratch[0, b] * jacobian[i, b]
            total += scratch[1, b] * (window.observed[b] - mean[b])
        gradient[i] = total
        for j in range(i + 1):
            total = 0.0
            for b in range(bins):
                total += scratch[1, b] * jacobian[j, b]
            hessian[i, j] = total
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
def _factor(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i + 1):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = entry * matrix[j, j]
            else:
                matrix[i, i] = 1 / math.sqrt(max(entry, 1e-10 * matrix[i, i], 1e-200))


@kernel
def forward_substitute(cholesky: Floats, vector: Floats) -> float:
    """Overwrite v with L⁻¹·v, and return vᵀ·H⁻¹·v."""
    square = 0.0
    for i in range(len(vector)):
        entry = vector[i]
        for k in range(i):
            entry -= cholesky[i, k] * vector[k]
        vector[i] = entry * cholesky[i, i]
        square += vector[i] ** 2
    return square


@kernel
def back_substitute(cholesky: Floats, vector: Floats) -> None:
    """Overwrite v with L⁻ᵀ·v."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] *= cholesky[i, i]
        for k in range(i):
            vector[k] -= cholesky[i, k] * vector[i]


@kernel
def inverse_hessian(fit: Fit) -> Floats:
    size = len(fit.parameters)
    inverse = np.empty((size, size))
    for j in range(size - 1, -1, -1):
        for i in range(j, -1, -1):
            entry = fit.cholesky[i, i] if i == j else 0.0
            for k in range(i + 1, size):
                entry -= fit.cholesky[k, i] * inverse[j, k]
            inverse[i, j] = inverse[j, i] = entry * fit.cholesky[i, i]
    return inverse


@kernel
def repeatability(window: Window, fit: Fit, inverse: Floats) -> Floats:
    """Each peak's own block of H⁻¹, less the part that is only an allowance for misfit.

    That allowance keeps a bright peak's flaws from breeding neighbours, but a repeat of the
    measurement has the same flaws, so it is no part of the scatter: Huber's sandwich.
    """
    size, bins = fit.jacobian.shape
    scatter, allowance, pull = inverse.copy(), np.empty(bins), np.empty((3, bins))
    least_share = 1.0
    for b in range(bins):
        allowance[b] = (1 - window.noise_share[b]) * window.weight[b] / fit.mean[b]
        least_share = min(least_share, window.noise_share[b])
    for at in range(1, size if least_share < 0.97 else 0, 3):
        for i in range(3):
            for b in range(bins):
                pull[i, b] = 0.0
            for k in range(size):
                for b in range(bins):
                    pull[i, b] += inverse[at + i, k] * fit.jacobian[k, b]
            for j in range(i + 1):
                total = 0.0
                for b in range(bins):
                    total += pull[i, b] * pull[j, b] * allowance[b]
                scatter[at + j, at + i] -= total
            scatter[at + i, at + i] = max(scatter[at + i, at + i], 1e-9 * inverse[at + i, at + i])
    return scatter
