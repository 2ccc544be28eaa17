"""The curves that are fitted to a row's residual together, each over a short stretch of bins.

They are a peak at every gap, corrections to the picked peaks, and a correction to the background.
The picker laid that through the middle of the peaks that it could not see; with their places
known, it can fall to the valleys between them.
"""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.alignment.cells.residual import STRETCH, Residual
from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.polyline import interval_near
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up, look_up_lanes
from tofpeak.types.base import Floats, Ints

REACH = 2.5  # FWHM each side: nearly all of a peak's evidence. Its wings pass for background
CROWDING = 1.5  # FWHM: a picked peak this near may have moved or widened to cover a gap
AREA_DOUBT, SHAPE_DOUBT = 0.3, 0.1  # priors on a picked peak: its area; its apex and width
SUPPLER = 2  # times as many knots in a background that has no other estimate to start from
LEVEL = 3  # the kind of a background term. A peak's are AREA, APEX and LOG_WIDTH
START, STOP, KIND, OWNER = range(4)


class Terms(NamedTuple):
    """In order of their first bins. Term i holds `values[offset[i] : offset[i + 1]]`."""

    start: Ints
    offset: Ints
    values: Floats  # whitened like the residual
    precision: Floats  # of the prior


def lay_terms(
    residual: Residual, table: Floats, gaps: Floats, picked: Floats, is_modelled: bool
) -> tuple[Terms, Ints]:
    """The terms, and which is each gap's. A gap is a row like a picked peak's, with no area.

    `is_modelled` says whether the picker gave a background, a line shape and a noise model. If
    not, the residual holds all manner of things, and only the gaps' own surroundings are heeded.
    """
    spacing = STRETCH if is_modelled else STRETCH // SUPPLER
    peaks = np.concatenate([gaps, picked])
    plan = _plan(residual.edges, peaks, len(gaps), spacing)
    if not is_modelled:
        _heed_only(residual, plan[: len(gaps)])
    order = plan[:, START].argsort(kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return _draw(residual, table, peaks, plan.take(order, 0), spacing), place[: len(gaps)]


@kernel
def _plan(edges: Floats, peaks: Floats, gaps: int, spacing: int) -> Ints:
    """A row for each term. Those of the gaps, which rise like the picked peaks, come first."""
    bins, knots = len(edges) - 1, (len(edges) - 1) // spacing + 1
    plan, count, first, gap = np.empty((3 * len(peaks) + knots, 4), np.int64), 0, 0, 0
    for p in range(len(peaks)):
        apex, width = peaks[p, APEX], math.exp(peaks[p, LOG_WIDTH])
        first = interval_near(edges, apex - REACH * width, first)
        last = interval_near(edges, apex + REACH * width, first)
        while p >= gaps and gap < gaps and peaks[gap, APEX] < apex - CROWDING * width:
            gap += 1
        is_crowded = p >= gaps and gap < gaps and peaks[gap, APEX] < apex + CROWDING * width
        for kind in range(3 if is_crowded else 1):
            plan[count, START] = first - first % LANES
            plan[count, STOP] = last - last % LANES + LANES
            plan[count, KIND], plan[count, OWNER], count = kind, p, count + 1
    for knot in range(knots):
        plan[count, START] = max((knot - 1) * spacing, 0)
        plan[count, STOP] = min((knot + 1) * spacing, bins)
        plan[count, KIND], plan[count, OWNER], count = LEVEL, knot, count + 1
    return plan[:count]


def _heed_only(residual: Residual, plan: Ints) -> None:
    starts, stops = (
        np.bincount(plan[:, end], minlength=len(residual.edges)) for end in (START, STOP)
    )
    outside = (starts - stops).cumsum()[:-1] == 0
    residual.per_sigma[outside] = residual.whitened[outside] = 0


@kernel
def _draw(residual: Residual, table: Floats, peaks: Floats, plan: Ints, spacing: int) -> Terms:
    start, offset = np.empty(len(plan), np.int64), np.zeros(len(plan) + 1, np.int64)
    for i in range(len(plan)):
        start[i], offset[i + 1] = plan[i, START], offset[i] + plan[i, STOP] - plan[i, START]
    values, precision = np.empty(offset[-1]), np.zeros(len(plan))
    for i in range(len(plan)):
        kind, owner, own = plan[i, KIND], plan[i, OWNER], values[offset[i] : offset[i + 1]]
        if kind == LEVEL:
            _draw_hat(residual, owner * spacing, spacing, start[i], own)
            continue
        peak = peaks[owner]
        draw_term(residual, table, peak[APEX], math.exp(peak[LOG_WIDTH]), kind, start[i], own)
        if peak[AREA] > 0:
            precision[i] = 1 / ((AREA_DOUBT if kind == AREA else SHAPE_DOUBT) * peak[AREA]) ** 2
    return Terms(start, offset, values, precision)


@lean_kernel
def _draw_hat(residual: Residual, top: int, spacing: int, start: int, values: Floats) -> None:
    edges, per_sigma = residual.edges[start:], residual.per_sigma[start:]
    for n in range(len(values)):
        height = spacing - abs(start + n + 0.5 - top)
        values[n] = height * (edges[n + 1] - edges[n]) * per_sigma[n]


@lean_kernel
def draw_term(
    residual: Residual,
    table: Floats,
    apex: float,
    width: float,
    kind: int,
    start: int,
    values: Floats,
) -> None:
    """A peak of unit area, or its slope in apex (in FWHM) or in ln FWHM, from bin `start`."""
    edges, per_point = residual.edges, 1 / width
    first = (edges[start] - apex) * per_point
    integral, density = look_up(table, first)
    below = lanes.spread(integral if kind == AREA else density * (1.0 if kind == APEX else first))
    for n in range(0, len(values), LANES):
        u = (lanes.load(edges, start + n + 1) - apex) * per_point
        integrals, densities = look_up_lanes(table, u)
        above = integrals if kind == AREA else densities if kind == APEX else densities * u
        rise, below = above - lanes.preceding(below, above), above
        lanes.store(values, n, rise * lanes.load(residual.per_sigma, start + n))
