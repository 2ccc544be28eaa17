"""One step towards the line shape that the brightest peaks have in common."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.banded import solve_band
from tofpeak.peaks.joint.misfit import USUAL_MISFIT, across_zones, measure_misfit
from tofpeak.peaks.joint.shape_evidence import Evidence, consensus
from tofpeak.peaks.joint.shape_fit import fit_log_density
from tofpeak.peaks.joint.shape_grid import (
    CELL_SIZES,
    CENTRE,
    CORE_TAPER,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    TO_FINE,
)
from tofpeak.peaks.joint.shapes import MISFIT_ALLOWANCE, Gauge, Shape, density_at_nodes, standardise
from tofpeak.types.base import Floats

STEP_LEFT = 0.3  # of its last step: how far a shape usually still is from where it will settle
MOST_UNSETTLED = 0.02  # any more, and the next fits would be too loose to improve on it
FLANK = 10  # nodes from the apex to 0.7 FWHM, within which the shape is its own
BUMP, BUMP_REACH = 1.2, 1.1  # a rise over the valley before it, and its half length in FWHM
_WINGS = 1 - CORE_TAPER
_OWN: Floats = np.clip(2.5 - 2 * np.abs(NODE_OFFSETS), 0, 1)  # no neighbour hides this near the apex


class Step(NamedTuple):
    shape: Shape
    gauge: Gauge  # of the new shape, in the units of the last
    size: float  # roughly the relative change of the density


def learn_misfit(shape: Shape, evidence: Evidence) -> Shape:
    """The same shape, with how far the peaks depart from it."""
    misfit = measure_misfit(evidence, np.zeros(NODES), shape.misfit_scale, shape.misfit)
    return replace(shape, misfit=misfit)


def learn_shape(shape: Shape, evidence: Evidence) -> Step:
    before, scale = shape.at_nodes, shape.misfit_scale
    excess, weight, allowance = consensus(evidence)
    misfit = measure_misfit(evidence, excess, scale, shape.misfit)
    # Neighbours only add, so wings that disagree have less in common than their middle.
    disagreement = np.maximum(across_zones(misfit.zones) - USUAL_MISFIT, 0) * scale * _WINGS
    measured = before + excess
    measured -= np.minimum(MISFIT_ALLOWANCE * disagreement, 0.5 * np.maximum(measured, 0))
    _ignore_bumps(measured, weight, allowance)
    curve, precision = fit_log_density(np.log(before), shape.rise, measured, weight)
    offset, density, gauge = standardise(FINE_OFFSETS, np.exp(TO_FINE @ curve))
    after = density_at_nodes(offset, density)
    size = _step_size(before, after, disagreement, weight)
    doubt = partial(_doubt, curve, precision, weight, allowance)
    unsettled = _unsettled(np.abs(after - before), size, scale)
    return Step(Shape("learnt", offset, density, doubt, misfit, unsettled=unsettled), gauge, size)


@kernel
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


@kernel
def _ignore_bumps(measured: Floats, weight: Floats, allowance: Floats) -> None:
    """A wing that rises again holds a neighbour: a lone peak's, or an isotope that all have."""
    for side in (-1, 1):
        valley, top, end = np.inf, 0, (NODES if side > 0 else -1)
        for node in range(CENTRE + side * FLANK, end, side):
            noise_share = max(1 - allowance[node] / weight[node], 0.01)
            margin = 2.5 * math.sqrt(noise_share / weight[node])
            if top and side * (NODE_OFFSETS[node] - NODE_OFFSETS[top]) > BUMP_REACH:
                for other in range(CENTRE + side * FLANK, end, side):
                    if abs(NODE_OFFSETS[other] - NODE_OFFSETS[top]) <= BUMP_REACH:
                        weight[other], allowance[other] = 1e-300, 0.0
                top = 0
            if measured[node] - margin > BUMP * valley and (
                not top or measured[node] > measured[top]
            ):
                top = node
            valley = min(valley, max(measured[node], 0.0) + margin)


def _unsettled(change: Floats, size: float, scale: Floats) -> Floats:
    """How wrong the shape may still be, going by its last step."""
    wings = np.minimum(STEP_LEFT * change, MOST_UNSETTLED * scale) * _WINGS
    overall: Floats = min(STEP_LEFT * size, MOST_UNSETTLED) * scale
    spread: Floats = np.convolve(wings, (0.3, 0.4, 0.3), "same")
    return np.maximum(overall, spread)


def _doubt(log_density: Floats, precision: Floats, weight: Floats, allowance: Floats) -> Gauge:
    """The variances that the shape's posterior gives every peak's apex, width and area."""
    density, slope = np.exp(log_density), np.gradient(log_density, NODE_OFFSETS)
    apex, width = np.zeros(NODES), np.zeros(NODES)
    bend = min(float(slope[CENTRE + 1] - slope[CENTRE - 1]), -0.1)
    apex[CENTRE - 1], apex[CENTRE + 1] = 1 / bend, -1 / bend
    above = np.flatnonzero(density >= density.max() / 2)
    for node in (above[0], above[-1]):
        width[node] += 1 / max(abs(slope[node]), 0.5)
    width[CENTRE] -= width.sum()
    measured = weight * density**2 + 1e-300
    area = density * CELL_SIZES / (density @ CELL_SIZES) - measured / measured.sum()
    variance = partial(_variance, precision, allowance * density**2)
    return Gauge(variance(apex), variance(width), variance(area))


def _variance(precision: Floats, allowance: Floats, contrast: Floats) -> float:
    solved = contrast.copy()
    solve_band(precision, solved)
    return max(float(solved @ (contrast - allowance * solved)), 0.0)
