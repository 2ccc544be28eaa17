"""The line shape in use, and what is known of its flaws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import interpolate
from tofpeak.signal_model.components import APEX
from tofpeak.signal_model.drawing import FINE_STEPS, add_peaks, add_rates, tabulate
from tofpeak.signal_model.shape.grid import (
    CENTRE,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    PRIOR_LOG_DENSITY,
    ZONES,
    fine_density,
)
from tofpeak.types.base import Floats

STEPS = 6  # tables from one local shape to the next
FIRST_MISFIT = 0.03


class Scale(NamedTuple):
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
    variance: Callable[[], Scale]  # what it gives every peak, in FWHM² and relative
    misfit: Floats = field(default_factory=lambda: np.full(len(ZONES) - 1, FIRST_MISFIT))  # by zone
    # Where it changes along the record: the shapes at these positions. This one is then typical.
    positions: Floats = field(default_factory=lambda: np.empty(0))
    local: tuple["Shape", ...] = ()

    @cached_property
    def table(self) -> Floats:
        return tabulate(self.offset, self.density, FINE_STEPS)

    @cached_property
    def _stretches(self) -> tuple[Floats, list[Floats]]:
        """The borders between stretches of the record, and the table of each."""
        steps = np.arange((len(self.local) - 1) * STEPS + 1) / STEPS
        borders = np.interp(steps[1:] - 0.5 / STEPS, np.arange(len(self.local)), self.positions)
        tables = [
            before.table + share * (after.table - before.table)
            for before, after in pairwise(self.local)
            for share in steps[:STEPS]
        ]
        return borders, [*tables, self.local[-1].table]

    def by_table(self, peaks: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Each table, with those of the ordered peaks that it draws."""
        if not self.local:
            yield self.table, peaks
            return
        borders, tables = self._stretches
        yield from zip(tables, np.split(peaks, peaks[:, APEX].searchsorted(borders)), strict=True)

    def add_peaks(self, sums: Floats, edges: Floats, variance: Floats, peaks: Floats) -> None:
        for table, some in self.by_table(peaks):
            add_peaks(sums, edges, variance, table, some)

    def rate(self, peaks: Floats, positions: Floats) -> Floats:
        """The intensity that the peaks give at each of the rising positions."""
        rate = np.zeros(len(positions))
        for table, some in self.by_table(peaks):
            add_rates(rate, positions, table, some)
        return rate

    def apex_density(self, apex: Floats) -> Floats | float:
        if not self.local:
            return float(self.density.max())
        return np.asarray(
            np.interp(apex, self.positions, [own.density.max() for own in self.local])
        )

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
    real_shapes_differ_by = Scale(0.03**2, 0.05**2, 0.03**2)
    return Shape("near-gaussian", offset, density, lambda: real_shapes_differ_by)


@kernel
def standardise(offset: Floats, density: Floats) -> tuple[Floats, Floats, Scale]:
    scale, offset, density = _scale_of(offset, density), offset.copy(), density.copy()
    for n in range(len(offset)):
        offset[n] = (offset[n] - scale.apex) / scale.width
        density[n] *= scale.width / scale.area
    return offset, density, scale


@lean_kernel
def _scale_of(offset: Floats, density: Floats) -> Scale:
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
    return Scale(apex, width, area)
