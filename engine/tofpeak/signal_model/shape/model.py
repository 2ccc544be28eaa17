"""The line shape in use, and what is known of its flaws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import interpolate
from tofpeak.signal_model.drawing import FINE_STEPS, tabulate
from tofpeak.signal_model.shape.grid import (
    CENTRE,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    PRIOR_LOG_DENSITY,
    ZONES,
    fine_density,
)
from tofpeak.signal_model.shape.misfit import Misfit
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape

FIRST_MISFIT = Misfit(np.full(len(ZONES) - 1, 0.03), np.zeros(len(ZONES) - 1))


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
        return _rise(self.at_nodes)


@lean_kernel
def _rise(density: Floats) -> float:
    node, half = CENTRE - 1, density[CENTRE] / 2
    while node > 1 and density[node - 1] > half:
        node -= 1
    share = min(max((density[node] - half) / (density[node] - density[node - 1]), 0.0), 1.0)
    offset = NODE_OFFSETS[node] + share * (NODE_OFFSETS[node - 1] - NODE_OFFSETS[node])
    return float(min(max(-offset, 0.15), 0.85))


@kernel
def density_at_nodes(offset: Floats, density: Floats) -> Floats:
    """Never quite 0, so that it has a logarithm."""
    at_nodes = interpolate(offset, density, NODE_OFFSETS.copy())
    for node in range(NODES):
        at_nodes[node] = at_nodes[node] * (offset[0] <= NODE_OFFSETS[node] <= offset[-1]) + 1e-17
    return at_nodes


@cache
def prior_shape() -> Shape:
    offset, density, _ = standardise(FINE_OFFSETS, fine_density(PRIOR_LOG_DENSITY))
    real_shapes_differ_by = Gauge(0.03**2, 0.05**2, 0.03**2)
    return Shape("near-gaussian", offset, density, lambda: real_shapes_differ_by)


def fixed_shape(given: LineShape | Literal["gaussian"]) -> Shape:
    if isinstance(given, LineShape):
        name, offset, density = given.name, np.array(given.offset), np.array(given.density)
    else:
        name, offset, density = given, FINE_OFFSETS, np.exp(-4 * math.log(2) * FINE_OFFSETS**2)
    offset, density, _ = standardise(offset, density)
    return Shape(name, offset, density, lambda: Gauge(0, 0, 0))


@kernel
def standardise(offset: Floats, density: Floats) -> tuple[Floats, Floats, Gauge]:
    gauge, offset, density = _gauge(offset, density), offset.copy(), density.copy()
    for n in range(len(offset)):
        offset[n] = (offset[n] - gauge.apex) / gauge.width
        density[n] *= gauge.width / gauge.area
    return offset, density, gauge


@lean_kernel
def _gauge(offset: Floats, density: Floats) -> Gauge:
    top = 0
    for n in range(len(density)):
        top = n if density[n] > density[top] else top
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
    return Gauge(apex, width, area)
