"""One step towards the line shape that the brightest peaks have in common."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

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
_WINGS = 1 - CORE_TAPER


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
    rise = -float(np.interp(before[CENTRE] / 2, before[:CENTRE], NODE_OFFSETS[:CENTRE]))
    curve, precision = fit_log_density(np.log(before), min(max(rise, 0.15), 0.85), measured, weight)
    offset, density, gauge = standardise(FINE_OFFSETS, np.exp(TO_FINE @ curve))
    change = np.abs(density_at_nodes(offset, density) - before)
    size = math.sqrt(change**2 / (before + 0.1) @ CELL_SIZES)
    unfitted = np.abs(measured - np.exp(curve)) - 2 / np.sqrt(weight)
    doubt = partial(_doubt, curve, precision, weight, allowance)
    unsettled = _unsettled(change, size, unfitted, scale)
    return Step(Shape("learnt", offset, density, doubt, misfit, unsettled=unsettled), gauge, size)


def _unsettled(change: Floats, size: float, unfitted: Floats, scale: Floats) -> Floats:
    """How wrong the shape may still be: by its last step, and in wings that it could not follow."""
    wings = np.maximum(np.minimum(STEP_LEFT * change, MOST_UNSETTLED * scale), unfitted) * _WINGS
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
