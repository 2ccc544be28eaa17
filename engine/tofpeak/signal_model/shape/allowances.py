"""How far a peak may differ from the line shape, as tables to draw it with."""

from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.signal_model.drawing import REACH, ROUGH_STEPS, tabulate
from tofpeak.signal_model.shape.grid import CORE_TAPER, LORENTZIAN, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.misfit import MISFIT_ALLOWANCE, across_zones, misfit_scale
from tofpeak.signal_model.signal import ROUGH_WINGS
from tofpeak.types.base import Floats

CORE_ERROR = 0.05  # of a fitted peak's core: the background is read between peaks, not under them
# Out in the wings a misfit is mostly a smooth shelf, which a fit's own background level takes up.
_ROUGH: Floats = ROUGH_WINGS + (1 - ROUGH_WINGS) * np.clip(2.8 - np.abs(NODE_OFFSETS), 0, 1)


class Allowances(NamedTuple):
    misfit: Floats
    mask: Floats  # what hides the background: a little of the core, and wings yet to be learnt


@kernel
def allow_for(density: Floats, misfit: Floats, wings: float) -> Allowances:
    """`wings` is the height of a Lorentzian that might yet be found under the shape."""
    scale, error, mask = misfit_scale(density), np.empty(NODES), np.empty(NODES)
    for node in range(NODES):
        unit, unknown = MISFIT_ALLOWANCE * scale[node] * _ROUGH[node], wings * LORENTZIAN[node]
        error[node] = unit * across_zones(misfit, node) + 0.01 * unknown
        own = max(min(10 * wings, 1.0), CORE_ERROR * CORE_TAPER[node])
        mask[node] = unknown + own * density[node]
    offset = NODE_OFFSETS.copy()  # a constant array is a type of its own, and would be compiled for
    tables = np.empty((2, 2 * REACH * ROUGH_STEPS + 1, 2))
    tabulate(offset, error, tables[0])
    tabulate(offset, mask, tables[1])
    return Allowances(tables[0], tables[1])
