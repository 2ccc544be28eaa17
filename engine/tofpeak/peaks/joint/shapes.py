"""The line shape in use, and how it is learnt from the brightest peaks."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from tofpeak.peaks.joint.banded import solve_band
from tofpeak.peaks.joint.misfit import USUAL_MISFIT, Misfit, measure_misfit
from tofpeak.peaks.joint.profile import tabulate
from tofpeak.peaks.joint.shape_evidence import Evidence, consensus
from tofpeak.peaks.joint.shape_fit import fit_log_density
from tofpeak.peaks.joint.shape_grid import (
    CELL_SIZES,
    CENTRE,
    CORE,
    NODE_OFFSETS,
    NODES,
    PRIOR_LOG_DENSITY,
    SPACING,
    ZONES,
)
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape

FINE = 6  # points between nodes, at which the spline is turned into a table
FIRST_MISFIT = Misfit(np.full(len(ZONES) - 1, 0.03), 0.0)
MISFIT_ALLOWANCE = 1.5  # over the median peak's misfit, since half of them are worse
STEP_LEFT = 0.3  # of its last step: how far a shape usually still is from where it will settle
_ZONE_ENDS = np.column_stack([ZONES[:-1] + 1, ZONES[1:] - 2]).ravel()
_CORE_TAPER = np.clip(2.5 - np.abs(NODE_OFFSETS), 0, 1)
_LORENTZIAN: Floats = 1 / (1 + NODE_OFFSETS**2)


class Gauge(NamedTuple):
    """Where a curve's apex lies, and its FWHM and area: what to divide out to standardise it."""

    apex: float = 0.0
    width: float = 1.0
    area: float = 1.0


NO_DOUBT = Gauge(0.0, 0.0, 0.0)
UNLEARNT_DOUBT = Gauge(0.03**2, 0.05**2, 0.03**2)  # real shapes differ this much from the prior


@dataclass(frozen=True, eq=False)
class Shape:
    """Apex at 0, a FWHM of 1 and unit area."""

    name: str
    offset: Floats
    density: Floats
    misfit: Misfit = FIRST_MISFIT
    unknown_wings: float = 1.0  # the height of a Lorentzian that might yet be found under it
    unsettled: Floats = field(default_factory=lambda: np.zeros(NODES))  # a density at each node
    doubt: Gauge = NO_DOUBT  # variances, in FWHM² and relative

    @cached_property
    def table(self) -> Floats:
        return tabulate(self.offset, self.density)

    @cached_property
    def at_nodes(self) -> Floats:
        density: Floats = np.interp(NODE_OFFSETS, self.offset, self.density, left=0, right=0)
        return density + 1e-17

    @cached_property
    def misfit_scale(self) -> Floats:
        """Misfit grows like counting noise, so allowing for it hardly moves a lone peak's fit."""
        return np.sqrt(self.at_nodes) + 1e-3 * _LORENTZIAN

    @cached_property
    def misfit_at_nodes(self) -> Floats:
        share = np.interp(
            np.arange(NODES), _ZONE_ENDS, np.repeat(MISFIT_ALLOWANCE * self.misfit.zones, 2)
        )
        usual: Floats = np.hypot(share * self.misfit_scale, self.unsettled)
        return usual + 0.01 * self.unknown_wings * _LORENTZIAN

    @property
    def strain(self) -> float:
        """The tallest peak's misfit over what the misfit table allows in the core."""
        allowed = self.misfit_at_nodes[CENTRE] / self.misfit_scale[CENTRE]
        return float(MISFIT_ALLOWANCE * self.misfit.tallest / allowed)

    @cached_property
    def misfit_table(self) -> Floats:
        return tabulate(NODE_OFFSETS, self.misfit_at_nodes)

    @cached_property
    def cover_table(self) -> Floats:
        """What hides the background: the core, which is fitted to it, and wings still in doubt."""
        known = self.at_nodes * (1.0 if self.unknown_wings else _CORE_TAPER)
        wings = self.unknown_wings * _LORENTZIAN
        return tabulate(NODE_OFFSETS, known + wings + self.misfit_at_nodes)

    @cached_property
    def claim_table(self) -> Floats:
        """By which overlapping peaks share out a residual."""
        return tabulate(NODE_OFFSETS, self.at_nodes + 0.01 * _LORENTZIAN)


def standardise(offset: Floats, density: Floats) -> tuple[Floats, Floats, Gauge]:
    top = int(np.clip(density.argmax(), 1, len(density) - 2))
    middles = 0.5 * (offset[top - 1 : top + 1] + offset[top : top + 2])
    slopes = np.diff(density[top - 1 : top + 2]) / np.diff(offset[top - 1 : top + 2])
    apex = float(np.interp(0, -slopes, middles))
    above = np.flatnonzero(density >= density.max() / 2)
    rising, falling = (
        [max(above[0] - 1, 0), above[0]],
        [min(above[-1] + 1, len(offset) - 1), above[-1]],
    )
    left, right = (np.interp(density.max() / 2, density[i], offset[i]) for i in (rising, falling))
    gauge = Gauge(apex, float(right - left), float(np.trapezoid(density, offset)))
    return (offset - apex) / gauge.width, density * (gauge.width / gauge.area), gauge


@cache
def prior_shape() -> Shape:
    offset, density, _ = standardise(_FINE_OFFSETS, np.exp(_TO_FINE @ PRIOR_LOG_DENSITY))
    return Shape("near-gaussian", offset, density, doubt=UNLEARNT_DOUBT)


def fixed_shape(given: LineShape | Literal["gaussian"]) -> Shape:
    if isinstance(given, LineShape):
        name, offset, density = given.name, np.array(given.offset), np.array(given.density)
    else:
        name, offset, density = given, _FINE_OFFSETS, np.exp(-4 * math.log(2) * _FINE_OFFSETS**2)
    return Shape(name, *standardise(offset, density)[:2], unknown_wings=0.0)


def learn_misfit(shape: Shape, evidence: Evidence) -> Shape:
    """The same shape, with how far the peaks depart from it."""
    misfit = measure_misfit(evidence, np.zeros(NODES), shape.misfit_scale, shape.misfit)
    return replace(shape, misfit=misfit)


def learn_shape(shape: Shape, evidence: Evidence, unknown_wings: float) -> tuple[Shape, Gauge]:
    """The next shape, and its gauge in the units of the last."""
    excess, weight, allowance = consensus(evidence)
    misfit = measure_misfit(evidence, excess, shape.misfit_scale, shape.misfit)
    # Where the wings of peaks disagree, what they have in common is less than their middle.
    disagreement = (
        np.interp(np.arange(NODES), _ZONE_ENDS, np.repeat(misfit.zones, 2)) - USUAL_MISFIT
    )
    excess -= (
        MISFIT_ALLOWANCE * np.maximum(disagreement, 0) * shape.misfit_scale * (1 - _CORE_TAPER)
    )
    start = np.log(shape.at_nodes)
    rise = -np.interp(shape.at_nodes[CENTRE] / 2, shape.at_nodes[:CENTRE], NODE_OFFSETS[:CENTRE])
    log_density, precision = fit_log_density(
        start, min(max(rise, 0.15), 0.85), shape.at_nodes + excess, weight
    )
    offset, density, gauge = standardise(_FINE_OFFSETS, np.exp(_TO_FINE @ log_density))
    doubt = _doubt(log_density, precision, weight, allowance)
    learnt = Shape("learnt", offset, density, misfit, unknown_wings, doubt=doubt)
    unfitted = np.abs(shape.at_nodes + excess - np.exp(log_density)) - 2 / np.sqrt(weight)
    return replace(learnt, unsettled=_unsettled(shape, learnt, unfitted)), gauge


def _unsettled(before: Shape, after: Shape, unfitted: Floats) -> Floats:
    """How wrong the shape may still be: what its last step moved, and wings it could not follow."""
    change = after.at_nodes - before.at_nodes
    overall = math.sqrt(change**2 / (before.at_nodes + 0.1) @ CELL_SIZES) * after.misfit_scale
    local = np.maximum(STEP_LEFT * np.abs(change), unfitted) * (1 - _CORE_TAPER)
    return np.maximum(STEP_LEFT * overall, np.convolve(local, (0.3, 0.4, 0.3), "same"))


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
    return Gauge(
        *(
            _variance(precision, allowance * density**2, contrast)
            for contrast in (apex, width, area)
        )
    )


def _variance(precision: Floats, allowance: Floats, contrast: Floats) -> float:
    solved = contrast.copy()
    solve_band(precision, solved)
    return max(float(solved @ (contrast - allowance * solved)), 0.0)


def _cubic_interpolation() -> tuple[Floats, Floats]:
    """Fine offsets, and the matrix that takes node values there by the nearest four's cubic."""
    place = np.linspace(0, NODES - 1, (NODES - 1) * FINE + 1)
    first = np.clip(place.astype(int) - 1, 0, NODES - 4)
    matrix = np.zeros((len(place), NODES))
    for k in range(4):
        factors = [(place - first - other) / (k - other) for other in range(4) if other != k]
        matrix[np.arange(len(place)), first + k] = math.prod(factors)
    return CORE * np.sinh(SPACING * (place - CENTRE)), matrix


_FINE_OFFSETS, _TO_FINE = _cubic_interpolation()
