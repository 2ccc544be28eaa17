"""One step towards the line shape that the brightest peaks have in common."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.rows import copy_into
from tofpeak.signal_model.shape.curve_fit import fit_log_density
from tofpeak.signal_model.shape.grid import (
    CELL_SIZES,
    CENTRE,
    CORE_TAPER,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    fine_density,
)
from tofpeak.signal_model.shape.misfit import (
    USUAL_MISFIT,
    across_zones,
    measure_misfit,
    misfit_scale,
)
from tofpeak.signal_model.shape.model import (
    Scale,
    Shape,
    density_at_nodes,
    rise_of,
    standardise,
    typical,
)
from tofpeak.signal_model.shape.residuals import Residuals, robust_mean
from tofpeak.signal_model.shape.uncertainty import shape_variance
from tofpeak.signal_model.shape.wings import limit_wings
from tofpeak.types.base import Floats

PRECISE = 60.0  # the apex density over its error, beyond which a shape must settle more closely
_WINGS = 1 - CORE_TAPER
_OWN: Floats = np.clip(2.5 - 2 * np.abs(NODE_OFFSETS), 0, 1)  # too near to hide a neighbour


class Step(NamedTuple):
    misfit: Floats
    variance: Scale
    scale: Scale  # of the new shape, in the units of the last
    size: float  # roughly the relative change of the density; more if that is precisely measured


@kernel
def learn_misfit(shape: Shape, residuals: Residuals) -> Shape:
    """The same shape, with how far the peaks depart from it."""
    origin, positions, offsets, densities, at_nodes, misfits, borders, tables, variance = shape
    scale, misfits = misfit_scale(typical(at_nodes)), misfits.copy()
    copy_into(typical(misfits), measure_misfit(residuals, np.zeros(NODES), scale, typical(misfits)))
    return Shape(
        origin, positions, offsets, densities, at_nodes, misfits, borders, tables, variance
    )


@kernel
def learn_shape(
    before: Floats,
    misfit: Floats,
    residuals: Residuals,
    wings: tuple[float, float],
    offset: Floats,
    density: Floats,
) -> Step:
    """From the density `before`, at the nodes. Writes the new curve into the last two."""
    measured, weight, disagreement, misfit = _measure(residuals, before, misfit, wings)
    curve, precision = fit_log_density(np.log(before), rise_of(before), measured, weight)
    scale = standardise(FINE_OFFSETS.copy(), fine_density(curve), offset, density)
    size = _step_size(before, density_at_nodes(offset, density), disagreement, weight)
    strictness = max(math.sqrt(weight[CENTRE]) * before[CENTRE] / PRECISE, 1.0)
    return Step(misfit, shape_variance(curve, precision, weight), scale, size * strictness)


@kernel
def _measure(
    residuals: Residuals, before: Floats, last: Floats, wings: tuple[float, float]
) -> tuple[Floats, Floats, Floats, Floats]:
    """The density, its weight, how far the wings disagree on it, and the misfit."""
    measured, weight = robust_mean(residuals)
    scale, disagreement = misfit_scale(before), np.empty(NODES)
    misfit = measure_misfit(residuals, measured, scale, last)
    for node in range(NODES):
        unusual = max(across_zones(misfit, node) - USUAL_MISFIT, 0.0)
        disagreement[node] = unusual * scale[node] * _WINGS[node]
        measured[node] += before[node]
    limit_wings(measured, wings)
    return measured, weight, disagreement, misfit


@lean_kernel
def _step_size(before: Floats, after: Floats, disagreement: Floats, weight: Floats) -> float:
    """The change that calls for another round, between curves of equal height.

    A shape need not settle more closely than it is measured, or than the peaks agree on it. A wing
    that shrinks is giving back faint neighbours, of which a real spectrum has no end; only one
    that grows may still be mistaken for peaks.
    """
    square, to_height = 0.0, before[CENTRE] / after[CENTRE]
    for node in range(NODES):
        change = after[node] * to_height - before[node]
        change = change if change > 0 else -change * _OWN[node]
        telling = max(change - disagreement[node] - 0.5 / math.sqrt(weight[node]), 0.0)
        square += telling**2 / (before[node] + 0.1) * CELL_SIZES[node]
    return math.sqrt(square)
