"""Non-negative curve resolution by alternating least squares."""

from dataclasses import dataclass

import numpy as np

from tofpeak.imaging.factorize.nnls import solve_nnls
from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats, Progress
from tofpeak.types.imaging.factorization import FactorizeSettings

# Ang and Gillis (2019): the push grows while the fit improves, and is cut when it overshoots.
_FIRST_PUSH, _PUSH_GROWTH, _PUSH_CUT = 0.5, 1.1, 1.5


@dataclass(frozen=True, eq=False)
class Alternation:
    """Loadings [peak, component] of unit length, and the relative residual at each step."""

    loadings: Floats
    residuals: list[float]
    converged: bool


def alternate(
    data: Matrix | Floats, start: Floats, settings: FactorizeSettings, progress: Progress
) -> Alternation:
    """Minimise ‖data − W Bᵀ‖ over W, B ≥ 0, solving exactly for each in turn.

    W is solved against loadings pushed on along their last step, which cuts the number of
    iterations several times over. A step that worsens the fit is taken again without the push.
    """
    values = data if isinstance(data, np.ndarray) else data.data
    power, transposed = float(np.vdot(values, values)), data.T
    loadings = ahead = _unit(start)
    scores, push = None, _FIRST_PUSH
    residuals: list[float] = []
    for iteration in range(settings.max_iterations):
        progress(iteration / settings.max_iterations)
        scores = solve_nnls(ahead.T @ ahead, data @ ahead, scores)
        gram, products = scores.T @ scores, transposed @ scores
        solved = solve_nnls(gram, products, loadings)
        misfit = power - 2 * np.vdot(solved, products) + np.vdot(gram, solved.T @ solved)
        residual = float(np.sqrt(max(misfit, 0) / power))
        if ahead is not loadings and residual > residuals[-1]:
            residuals.append(residuals[-1])
            ahead, push = loadings, push / _PUSH_CUT
            continue
        residuals.append(residual)
        # A component that no pixel uses keeps its loading, and so its chance to return.
        solved = _unit(np.where(solved.any(axis=0), solved, loadings))
        step, loadings = solved - loadings, solved
        if np.sqrt((step * step).sum(axis=0).max()) < settings.tolerance:
            return Alternation(loadings, residuals, True)
        ahead, push = np.maximum(loadings + push * step, 0), min(push * _PUSH_GROWTH, 1.0)
    return Alternation(loadings, residuals, False)


def purest_spectra(places: Floats, axes: Floats, rng: np.random.Generator) -> Floats:
    """Starting loadings: the places that differ most, by successive projection (Araújo, 2001).

    `places` are spectra in the coordinates of `axes` [peak, component], each averaged over
    enough pixels that chemistry, not noise, makes it extreme.
    """
    rest, chosen = places.copy(), []
    for _ in range(axes.shape[1]):
        lengths = (rest * rest).sum(axis=1)
        chosen.append(int(lengths.argmax()))
        direction = rest[chosen[-1]] / (np.sqrt(lengths.max()) or 1)
        rest -= np.outer(rest @ direction, direction)
    spectra = np.maximum(axes @ places[chosen].T, 0)
    # The random part tells apart components for which the data have no distinct place.
    return np.asarray(spectra + 0.05 * (spectra.mean() or 1) * rng.random(spectra.shape))


def _unit(loadings: Floats) -> Floats:
    return np.asarray(loadings / np.sqrt((loadings * loadings).sum(axis=0)))
