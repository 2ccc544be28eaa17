"""The line shape in use, and what is known of its flaws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.misfit import Misfit, across_zones
from tofpeak.peaks.joint.profile import FINE_STEPS, ROUGH_STEPS, tabulate
from tofpeak.peaks.joint.shape_grid import (
    CENTRE,
    CORE_TAPER,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    PRIOR_LOG_DENSITY,
    TO_FINE,
    ZONES,
)
from tofpeak.peaks.joint.signal import ROUGH_WINGS
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape

FIRST_MISFIT = Misfit(np.full(len(ZONES) - 1, 0.03), np.zeros(len(ZONES) - 1))
MISFIT_ALLOWANCE = 1.5  # over the median peak's misfit, since half of them are worse
# Out in the wings a misfit is mostly a smooth shelf, which a fit's own background level takes up.
_ROUGH: Floats = ROUGH_WINGS + (1 - ROUGH_WINGS) * np.clip(2.8 - np.abs(NODE_OFFSETS), 0, 1)
_LORENTZIAN: Floats = 1 / (1 + NODE_OFFSETS**2)


class Gauge(NamedTuple):
    """Where a curve's apex lies, and its FWHM and area: what to divide out to standardise it."""

    apex: float
    width: float
    area: float


@dataclass(frozen=True, eq=False)
class Shape:
    """Apex at 0, a FWHM of 1 and unit area."""

    name: str
    offset: Floats
    density: Floats
    doubt: Callable[[], Gauge]  # the variances that it gives every peak, in FWHM² and relative
    misfit: Misfit = FIRST_MISFIT
    unknown_wings: float = 1.0  # the height of a Lorentzian that might yet be found under it
    unsettled: Floats = field(default_factory=lambda: np.zeros(NODES))  # a density at each node

    @cached_property
    def table(self) -> Floats:
        return tabulate(self.offset, self.density, FINE_STEPS)

    @cached_property
    def at_nodes(self) -> Floats:
        return density_at_nodes(self.offset, self.density)

    @cached_property
    def rise(self) -> float:
        """The share of the FWHM that lies before the apex."""
        density = self.at_nodes
        half = np.interp(density[CENTRE] / 2, density[:CENTRE], NODE_OFFSETS[:CENTRE])
        return min(max(-float(half), 0.15), 0.85)

    @cached_property
    def misfit_scale(self) -> Floats:
        """Misfit grows like counting noise, so allowing for it hardly moves a lone peak's fit."""
        return np.sqrt(self.at_nodes + 0.02 * _LORENTZIAN**2)

    @cached_property
    def misfit_at_nodes(self) -> Floats:
        usual = MISFIT_ALLOWANCE * across_zones(self.misfit.zones) * self.misfit_scale * _ROUGH
        allowed: Floats = np.hypot(usual, self.unsettled)
        return allowed + 0.01 * self.unknown_wings * _LORENTZIAN

    @cached_property
    def strain_table(self) -> Floats | None:
        """The misfit that the tallest peak has beyond the others', if any."""
        extra = np.maximum(self.misfit.tallest - self.misfit.zones, 0)
        if not extra.any():
            return None
        allowed = MISFIT_ALLOWANCE * across_zones(extra) * self.misfit_scale * _ROUGH
        return tabulate(NODE_OFFSETS, allowed, ROUGH_STEPS)

    @cached_property
    def misfit_table(self) -> Floats:
        return tabulate(NODE_OFFSETS, self.misfit_at_nodes, ROUGH_STEPS)

    @cached_property
    def cover_table(self) -> Floats:
        """What hides the background: the core, which is fitted to it, and wings still in doubt."""
        known = self.at_nodes * (1.0 if self.unknown_wings else CORE_TAPER)
        cover = known + self.unknown_wings * _LORENTZIAN + self.misfit_at_nodes
        return tabulate(NODE_OFFSETS, cover, ROUGH_STEPS)


def density_at_nodes(offset: Floats, density: Floats) -> Floats:
    """Never quite 0, so that it has a logarithm."""
    at_nodes: Floats = np.interp(NODE_OFFSETS, offset, density, left=0, right=0)
    return at_nodes + 1e-17


@cache
def prior_shape() -> Shape:
    offset, density, _ = standardise(FINE_OFFSETS, np.exp(TO_FINE @ PRIOR_LOG_DENSITY))
    real_shapes_differ_by = Gauge(0.03**2, 0.05**2, 0.03**2)
    return Shape("near-gaussian", offset, density, lambda: real_shapes_differ_by)


def fixed_shape(given: LineShape | Literal["gaussian"]) -> Shape:
    if isinstance(given, LineShape):
        name, offset, density = given.name, np.array(given.offset), np.array(given.density)
    else:
        name, offset, density = given, FINE_OFFSETS, np.exp(-4 * math.log(2) * FINE_OFFSETS**2)
    offset, density, _ = standardise(offset, density)
    return Shape(name, offset, density, lambda: Gauge(0, 0, 0), unknown_wings=0.0)


def standardise(offset: Floats, density: Floats) -> tuple[Floats, Floats, Gauge]:
    gauge = Gauge(*_gauge(offset, density, int(density.argmax())))
    return (offset - gauge.apex) / gauge.width, density * (gauge.width / gauge.area), gauge


@kernel
def _gauge(offset: Floats, density: Floats, top: int) -> tuple[float, float, float]:
    apex, half, width, area = offset[top], 0.5 * density[top], 0.0, 0.0
    if 0 < top < len(offset) - 1:  # where a parabola through the three highest points is level
        before, after = offset[top] - offset[top - 1], offset[top + 1] - offset[top]
        rise = (density[top] - density[top - 1]) / before
        fall = (density[top] - density[top + 1]) / after
        apex += 0.5 * (rise * after - fall * before) / (rise + fall)
    for side in (-1, 1):
        n = top
        while 0 <= n + side < len(offset) and density[n + side] >= half:
            n += side
        width += side * offset[n]
        if 0 <= n + side < len(offset):
            share = (density[n] - half) / (density[n] - density[n + side])
            width += share * abs(offset[n + side] - offset[n])
    for n in range(len(offset) - 1):
        area += 0.5 * (density[n] + density[n + 1]) * (offset[n + 1] - offset[n])
    return apex, width, area
