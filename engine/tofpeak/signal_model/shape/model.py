"""The line shape in use, and what is known of its flaws."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.polyline import interpolate
from tofpeak.numerics.rows import copy_into
from tofpeak.signal_model.components import APEX
from tofpeak.signal_model.drawing import FINE_STEPS, REACH, add_peaks, add_rates, tabulate
from tofpeak.signal_model.shape.grid import (
    CENTRE,
    FINE_OFFSETS,
    NODE_OFFSETS,
    NODES,
    PRIOR_LOG_DENSITY,
    ZONES,
    fine_density,
)
from tofpeak.types.base import Floats, Ints

STEPS = 6  # tables from one local shape to the next
FIRST_MISFIT = 0.03
PRIOR, LEARNT, GAUSSIAN, STORED = range(4)  # origins
_GAUSSIAN: Floats = np.exp(-4 * np.log(2) * FINE_OFFSETS[None] ** 2)


class Scale(NamedTuple):
    """Where a curve's apex lies, and its FWHM and area: what to divide out to standardise it."""

    apex: float
    width: float
    area: float


class Shape(NamedTuple):
    """Apex at 0, a FWHM of 1 and unit area.

    The arrays have a row for each position in the record; there is one, unless the shape changes.
    """

    origin: int
    positions: Floats
    offsets: Floats
    densities: Floats
    at_nodes: Floats
    misfits: Floats  # by zone
    borders: Floats  # between stretches of the record
    tables: Floats  # one for each stretch
    variance: Scale  # what it gives every peak, in FWHM² and relative

    @property
    def table(self) -> Floats:
        """That of a typical peak."""
        return np.asarray(self.tables[len(self.tables) // 2])

    def add_peaks(self, sums: Floats, edges: Floats, variance: Floats, peaks: Floats) -> None:
        add_shaped_peaks(self, sums, edges, variance, peaks)

    def apex_density(self, apex: Floats) -> Floats:
        return np.asarray(np.interp(apex, self.positions, self.densities.max(axis=1)))


@kernel
def typical(rows: Floats) -> Floats:
    """Of a shape's rows, that for the middle of the record."""
    row: Floats = rows[len(rows) // 2]
    return row


@inline_kernel
def is_given(shape: Shape) -> bool:
    return shape.origin >= GAUSSIAN


@kernel
def make_shape(
    origin: int,
    positions: Floats,
    offsets: Floats,
    densities: Floats,
    misfits: Floats,
    variance: Scale,
) -> Shape:
    """From curves that are standardised."""
    at_nodes, stretches = np.empty((len(positions), NODES)), (len(positions) - 1) * STEPS + 1
    borders, tables = np.empty(stretches - 1), np.empty((stretches, 2 * REACH * FINE_STEPS + 1, 2))
    for n in range(len(positions)):
        copy_into(at_nodes[n], density_at_nodes(offsets[n], densities[n]))
        tabulate(offsets[n], densities[n], tables[n * STEPS])
    flat = tables.reshape(stretches, -1)
    for t in range(stretches - 1):
        n, step = divmod(t, STEPS)
        borders[t] = positions[n] + (step + 0.5) / STEPS * (positions[n + 1] - positions[n])
        before, between, after = flat[n * STEPS], flat[t], flat[(n + 1) * STEPS]
        for i in range(len(between) if step else 0):
            between[i] = before[i] + step / STEPS * (after[i] - before[i])
    return Shape(
        origin, positions, offsets, densities, at_nodes, misfits, borders, tables, variance
    )


@kernel
def fixed_shape(
    origin: int, positions: Floats, offset: Floats, densities: Floats, variance: Scale
) -> Shape:
    """From a row of densities for each position, in any units."""
    offsets, standard = np.empty(densities.shape), np.empty(densities.shape)
    for n in range(len(positions)):
        standardise(offset, densities[n], offsets[n], standard[n])
    misfits = np.full((len(positions), len(ZONES) - 1), FIRST_MISFIT)
    return make_shape(origin, positions, offsets, standard, misfits, variance)


@kernel
def gaussian_shape() -> Shape:
    density = _GAUSSIAN.copy()
    return fixed_shape(GAUSSIAN, np.zeros(1), FINE_OFFSETS.copy(), density, Scale(0.0, 0.0, 0.0))


@kernel
def cuts_by_table(shape: Shape, peaks: Floats) -> Ints:
    """The first of the ordered peaks that each table draws, and their number."""
    cuts, p = np.full(len(shape.tables) + 1, len(peaks)), 0
    for t in range(len(shape.borders)):
        cuts[t] = p
        while p < len(peaks) and peaks[p, APEX] < shape.borders[t]:
            p += 1
    cuts[-2] = p
    return cuts


@kernel
def add_shaped_peaks(
    shape: Shape, sums: Floats, edges: Floats, variance: Floats, peaks: Floats
) -> None:
    cuts = cuts_by_table(shape, peaks)
    for t in range(len(shape.tables)):
        add_peaks(sums, edges, variance, shape.tables[t], peaks[cuts[t] : cuts[t + 1]])


@kernel
def add_shaped_rates(shape: Shape, rate: Floats, positions: Floats, peaks: Floats) -> None:
    cuts = cuts_by_table(shape, peaks)
    for t in range(len(shape.tables)):
        add_rates(rate, positions, shape.tables[t], peaks[cuts[t] : cuts[t + 1]])


@lean_kernel
def rise_of(density: Floats) -> float:
    """The share of the FWHM that lies before the apex, from the density at the nodes."""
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
    density = fine_density(PRIOR_LOG_DENSITY)[None]
    real_shapes_differ_by = Scale(0.03**2, 0.05**2, 0.03**2)
    return fixed_shape(PRIOR, np.zeros(1), FINE_OFFSETS, density, real_shapes_differ_by)


@lean_kernel
def standardise(offset: Floats, density: Floats, new_offset: Floats, new_density: Floats) -> Scale:
    scale = _scale_of(offset, density)
    for n in range(len(offset)):
        new_offset[n] = (offset[n] - scale.apex) / scale.width
        new_density[n] = density[n] * (scale.width / scale.area)
    return scale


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
