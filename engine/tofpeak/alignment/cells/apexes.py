"""Where a filled peak lies in its own spectrum."""

import math

import numpy as np

from tofpeak.alignment.cells.least_squares import add_term, dot
from tofpeak.alignment.cells.residual import Residual
from tofpeak.alignment.cells.terms import Terms, draw_term
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.types.base import Floats, Ints

SHIFT, SHIFTS = 0.2, 4  # in FWHM, between the apexes tried; and how many each way


@kernel
def fit_apexes(
    residual: Residual, table: Floats, terms: Terms, own: Ints, gaps: Floats, area: Floats
) -> Floats:
    """Where each gap that has an area fits best. Nothing draws it towards the master peak."""
    apex, trial = np.full(len(own), np.nan), np.empty(len(residual.whitened))
    for n, term in enumerate(own):
        if area[n] > 0:
            add_term(terms, term, area[n], residual.whitened)
            bins = terms.offset[term + 1] - terms.offset[term]
            apex[n] = _climb(residual, table, gaps[n], terms.start[term], trial[:bins])
            add_term(terms, term, -area[n], residual.whitened)
    return apex


@lean_kernel
def _climb(residual: Residual, table: Floats, gap: Floats, start: int, trial: Floats) -> float:
    """The top of a parabola through the nearest maximum of the score; NaN if none is near."""
    apex, width = gap[APEX], math.exp(gap[LOG_WIDTH])
    step = SHIFT * width
    behind = _score(residual, table, apex - step, width, start, trial)
    here = _score(residual, table, apex, width, start, trial)
    ahead = _score(residual, table, apex + step, width, start, trial)
    if behind > ahead:
        behind, ahead, step = ahead, behind, -step
    for _ in range(SHIFTS):
        if here > ahead:
            return float(apex + 0.5 * step * (ahead - behind) / (2 * here - ahead - behind))
        apex += step
        behind, here, ahead = here, ahead, _score(residual, table, apex + step, width, start, trial)
    return math.nan


@lean_kernel
def _score(
    residual: Residual, table: Floats, apex: float, width: float, start: int, trial: Floats
) -> float:
    draw_term(residual, table, apex, width, AREA, start, trial)
    size = math.sqrt(dot(trial, 0, trial, 0, len(trial)))
    return dot(trial, 0, residual.whitened, start, len(trial)) / size
