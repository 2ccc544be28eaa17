"""Maximum likelihood for peaks on a straight background, with errors from the full Hessian.

The parameters are the level and the slope of the background, then each peak's height, apex and
FWHM. Weighting by the model's own variance makes the fit exact for Poisson counts as well.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal as scipy_signal
from scipy import special

from tofpeak.peaks.published.noise import usable_variance
from tofpeak.peaks.published.shapes import Shape
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import NoiseModel

HEIGHT, APEX, WIDTH = slice(2, None, 3), slice(3, None, 3), slice(4, None, 3)
MOST_STEPS = 30
CONVERGED = 1e-3  # fall in χ² that a further step promises: a thirtieth of a sigma
MISFIT_RISK = 0.01  # residuals less likely than this widen the errors by √(χ²/dof)


@dataclass(frozen=True, eq=False)
class Problem:
    """`freedom` is each parameter's prior σ about `start`: 0 fixes it, infinity frees it."""

    signal: Floats
    span: tuple[int, int]
    shape: Shape
    noise: NoiseModel
    start: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Floats
    covariance: Floats
    sensitivity: Floats
    """Column j: the error in each parameter if fixed parameter j is really one unit larger."""
    observed: Floats
    model: Floats
    chi_square: float
    p_value: float


def fit_peaks(problem: Problem) -> Fit:
    """Fisher scoring: each step goes to the vertex of the parabola through the log likelihood."""
    position = np.arange(*problem.span, dtype=float)
    observed = problem.signal[slice(*problem.span)]
    free = problem.freedom > 0
    precision = 1 / problem.freedom[free] ** 2
    parameters = problem.start
    model, jacobian = evaluate(problem.shape, position, parameters)
    for _ in range(MOST_STEPS):
        weight = 1 / usable_variance(problem.noise, model)
        design, drift = jacobian[free], (parameters - problem.start)[free]
        gradient = design @ (weight * (observed - model)) - precision * drift
        step = np.zeros(len(free))
        step[free] = _invert(design * weight @ design.T + np.diag(precision)) @ gradient
        if step[free] @ gradient < CONVERGED:
            break
        cost = weight @ (observed - model) ** 2 + precision @ drift**2
        for share in 0.5 ** np.arange(6):
            trial = _bounded(problem, parameters + share * step)
            tried, slopes = evaluate(problem.shape, position, trial)
            drift = (trial - problem.start)[free]
            if weight @ (observed - tried) ** 2 + precision @ drift**2 < cost - CONVERGED / 10:
                parameters, model, jacobian = trial, tried, slopes
                break
        else:
            break
    return _with_errors(problem, parameters, observed, model, jacobian)


def evaluate(shape: Shape, position: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """The model, and its derivative by each parameter as a row."""
    height, apex, width = (parameters[part, None] for part in (HEIGHT, APEX, WIDTH))
    x = (position - apex) / width
    value, slope = shape.profile(x)
    jacobian = np.empty((len(parameters), len(position)))
    jacobian[0], jacobian[1] = 1, position - (position[0] + position[-1]) / 2
    jacobian[HEIGHT] = value
    jacobian[APEX] = -height * slope / width
    jacobian[WIDTH] = jacobian[APEX] * x
    return parameters[:2] @ jacobian[:2] + parameters[HEIGHT] @ value, jacobian


def _bounded(problem: Problem, parameters: Floats) -> Floats:
    """Keep each peak positive, within one FWHM of its start, and within threefold of its width."""
    apex, width = problem.start[APEX], problem.start[WIDTH]
    parameters[HEIGHT] = np.maximum(parameters[HEIGHT], 1e-6 * problem.start[HEIGHT])
    parameters[APEX] = np.clip(parameters[APEX], apex - width, apex + width)
    parameters[WIDTH] = np.clip(parameters[WIDTH], np.maximum(width / 3, 1), 3 * width)
    return parameters


def _invert(hessian: Floats) -> Floats:
    """A parameter that the data leave open gets a huge variance, not an exception."""
    scale = np.sqrt(hessian.diagonal()) + 1e-150
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(hessian / scales + 1e-10 * np.eye(len(scale))) / scales)


def _with_errors(
    problem: Problem, parameters: Floats, observed: Floats, model: Floats, jacobian: Floats
) -> Fit:
    """The covariance is H⁻¹ + H⁻¹ J (C − I) Jᵀ H⁻¹, where C is the correlation of the noise."""
    free = problem.freedom > 0
    prior = np.diag(1 / problem.freedom[free] ** 2)
    sigma = np.sqrt(usable_variance(problem.noise, model))
    scaled = jacobian / sigma
    information = scaled[free] @ scaled[free].T
    inverse = _invert(information + prior)
    length = problem.noise.correlation_length
    spread = _correlate(scaled[free], (length - 1) / (length + 1)) @ scaled[free].T
    chi_square = float((((observed - model) / sigma) ** 2).sum())
    expected = max(len(observed) - float(np.trace(inverse @ spread)), 0.5)
    repeats = (length + 1 / length) / 2  # how many correlated squares count as one
    p_value = float(special.chdtrc(expected / repeats, chi_square / repeats))
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = inverse + inverse @ (spread - information) @ inverse
    if p_value < MISFIT_RISK:
        covariance *= chi_square / expected
    sensitivity = -np.eye(len(free))
    sensitivity[free] += inverse @ scaled[free] @ scaled.T
    return Fit(parameters, covariance, sensitivity, observed, model, chi_square, p_value)


def _correlate(rows: Floats, rho: float) -> Floats:
    """Multiply by the matrix ρ^|i−j|."""
    if rho == 0:
        return rows
    forward = scipy_signal.lfilter([1], [1, -rho], rows)
    backward = scipy_signal.lfilter([1], [1, -rho], rows[:, ::-1])[:, ::-1]
    return np.asarray(forward + backward - rows)
