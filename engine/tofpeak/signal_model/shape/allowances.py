"""How far a peak may differ from the line shape, as tables to draw it with."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.signal_model.components import AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import ROUGH_STEPS, draw_peak, redraw_peaks, tabulate
from tofpeak.signal_model.shape.grid import CORE_TAPER, LORENTZIAN, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.misfit import MISFIT_ALLOWANCE, Misfit, across_zones, misfit_scale
from tofpeak.signal_model.signal import ROUGH_WINGS
from tofpeak.types.base import Floats

TALL = 0.1  # of the tallest peak's height: a lower one saturates nothing
# Out in the wings a misfit is mostly a smooth shelf, which a fit's own background level takes up.
_ROUGH: Floats = ROUGH_WINGS + (1 - ROUGH_WINGS) * np.clip(2.8 - np.abs(NODE_OFFSETS), 0, 1)


class Allowances(NamedTuple):
    misfit: Floats
    saturation_error: Floats  # the misfit that the tallest peak has beyond the others'
    mask: Floats  # what hides the background: the core, which is fitted to it, and wings yet to be learnt


@kernel
def allow_for(density: Floats, misfit: Misfit, unsettled: Floats, wings: float) -> Allowances:
    """`wings` is the height of a Lorentzian that might yet be found under the shape."""
    scale, extra = misfit_scale(density), np.empty(len(misfit.zones))
    usual, saturation_error, mask = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    for zone in range(len(extra)):
        extra[zone] = max(misfit.tallest[zone] - misfit.zones[zone], 0.0)
    for node in range(NODES):
        unit, unknown = MISFIT_ALLOWANCE * scale[node] * _ROUGH[node], wings * LORENTZIAN[node]
        measured = unit * across_zones(misfit.zones, node)
        usual[node] = math.sqrt(measured**2 + unsettled[node] ** 2) + 0.01 * unknown
        saturation_error[node] = unit * across_zones(extra, node)
        mask[node] = unknown + density[node] * max(min(10 * wings, 1.0), 0.05 * CORE_TAPER[node])
    offset = NODE_OFFSETS.copy()  # a constant array is a type of its own, and would be compiled for
    return Allowances(
        tabulate(offset, usual, ROUGH_STEPS),
        tabulate(offset, saturation_error, ROUGH_STEPS),
        tabulate(offset, mask, ROUGH_STEPS),
    )


@kernel
def redraw_misfit(
    misfit: Floats, edges: Floats, variance: Floats, allowances: Allowances, peaks: Floats
) -> None:
    """A tall peak has as much of the saturation error as it has of the tallest's height."""
    redraw_peaks(misfit, edges, variance, allowances.misfit, peaks)
    height, tallest = np.empty(len(peaks)), 1e-300
    for p in range(len(peaks)):
        height[p] = peaks[p, AREA] * math.exp(-peaks[p, LOG_WIDTH])
        tallest = max(tallest, height[p])
    near = 0
    for p in range(len(peaks)):
        if height[p] > TALL * tallest:
            share = height[p] / tallest
            near = draw_peak(
                misfit, edges, variance, allowances.saturation_error, peaks[p], share, near
            )
