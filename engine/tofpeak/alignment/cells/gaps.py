"""Gap filling: a peak that was not picked, fitted where the cohort says it lies."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.alignment.cells.apexes import fit_apexes
from tofpeak.alignment.cells.least_squares import dot, fit_terms
from tofpeak.alignment.cells.residual import Residual, drawable, residual_of
from tofpeak.alignment.cells.terms import Terms, lay_terms
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.shape.stored import load_shape
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum

SAME_PEAK = 0.75  # FWHM: a picked peak this near to a gap, with no column, is the gap's peak
SAME_GAP = 0.1  # FWHM: gaps this close, which a fine tolerance makes, share one fit
OWN_NOISE = 1.15  # a peak's shot noise, over its area, in a fit weighted for the background


class Filled(NamedTuple):
    """One entry for each gap."""

    area: Floats
    sigma: Floats
    apex: Floats  # in points; NaN unless the area is significant


def fill_gaps(
    spectrum: Spectrum,
    peaks: PeakList,
    in_table: Ints,
    gaps: tuple[Floats, Floats],
    widths: tuple[Floats, Floats],
    critical: float,
) -> Filled:
    """Fit all gaps at once, with the picker's line shape, background and noise if it gave them.

    `gaps` are rising centres within the record, and FWHM; `widths` is the smooth trend of those.
    Both count points. `in_table` lists the picked peaks that have a column. An area above
    `critical` sigmas is significant.
    """
    shape = load_shape(spectrum, peaks.report.line_shape or "gaussian")
    table = shape.table
    (fitted, shared), picked = _distinct(*gaps), drawable(spectrum, peaks, shape, widths)
    stays = _is_clear(picked, fitted)
    stays[in_table] = True
    picked = picked.compress(stays & (picked[:, AREA] > 0) & np.isfinite(picked[:, APEX]), 0)
    residual = residual_of(spectrum, peaks, shape, picked, widths)
    is_modelled = bool(peaks.report.noise and peaks.report.line_shape and peaks.background)
    terms, own = lay_terms(residual, table, fitted, picked, is_modelled)
    area, variance = (each[own] for each in fit_terms(terms, residual.whitened))
    sigma = _sigmas(residual, terms, own, area, variance, peaks.report.noise is not None)
    significant = np.where(area > critical * sigma, area, 0)
    apex = fit_apexes(residual, table, terms, own, fitted, significant)
    return Filled(area[shared], sigma[shared], apex[shared])


@kernel
def _distinct(centre: Floats, width: Floats) -> tuple[Floats, Ints]:
    """Rows like those of picked peaks, and the row of each gap."""
    rows, shared, count = np.zeros((len(centre), 3)), np.empty(len(centre), np.int64), 0
    for n in range(len(centre)):
        if count == 0 or centre[n] - rows[count - 1, APEX] > SAME_GAP * width[n]:
            rows[count, APEX], rows[count, LOG_WIDTH] = centre[n], math.log(width[n])
            count += 1
        shared[n] = count - 1
    return rows[:count], shared


@kernel
def _is_clear(picked: Floats, gaps: Floats) -> Bools:
    is_clear, gap = np.empty(len(picked), np.bool_), 0
    for p in range(len(picked)):
        while gap + 1 < len(gaps) and gaps[gap, APEX] + gaps[gap + 1, APEX] < 2 * picked[p, APEX]:
            gap += 1
        distance = abs(picked[p, APEX] - gaps[gap, APEX])
        is_clear[p] = distance > SAME_PEAK * math.exp(gaps[gap, LOG_WIDTH])
    return is_clear


@kernel
def _sigmas(
    residual: Residual, terms: Terms, own: Ints, area: Floats, variance: Floats, knows_noise: bool
) -> Floats:
    """From the noise model, unless there is none, or the scatter around a gap is clearly more."""
    sigma, left = np.empty(len(own)), residual.whitened
    for n, term in enumerate(own):
        start, bins = terms.start[term], terms.offset[term + 1] - terms.offset[term]
        freedom = max(bins - 2, 1)
        scatter = dot(left, start, left, start, bins) / freedom
        if not knows_noise:
            sigma[n] = math.sqrt(variance[n] * max(scatter, _scatter_under(terms, term, left)))
        else:
            expected = variance[n] + OWN_NOISE * residual.gain * max(area[n], 0.0)
            beyond_doubt = scatter - 2 * math.sqrt(2 / freedom)
            sigma[n] = math.sqrt(max(expected, variance[n] * beyond_doubt))
    return sigma


@lean_kernel
def _scatter_under(terms: Terms, term: int, left: Floats) -> float:
    """Noise grows under a peak. Each bin counts as it does in the area, less what that absorbs."""
    values, start = terms.values[terms.offset[term] : terms.offset[term + 1]], terms.start[term]
    whole, total = dot(values, 0, values, 0, len(values)) + 1e-300, 0.0
    for n, value in enumerate(values):
        leverage = value**2 / whole
        total += leverage * left[start + n] ** 2 / max(1 - leverage, 0.1)
    return total
