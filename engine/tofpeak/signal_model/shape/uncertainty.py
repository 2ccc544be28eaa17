"""The variances that a learnt shape's posterior gives every peak's apex, width and area."""

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.elementary import exponential
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.signal_model.shape.grid import CELL_SIZES, CENTRE, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.model import Scale
from tofpeak.types.base import Floats


@kernel
def shape_variance(log_density: Floats, precision: Floats, weight: Floats) -> Scale:
    """To first order, each of the three is a contrast of ln density at the nodes."""
    density = exponential(log_density)
    top, whole, measured = 0.0, 0.0, 1e-300
    for node in range(NODES):
        top, whole = max(top, density[node]), whole + density[node] * CELL_SIZES[node]
        measured += weight[node] * density[node] ** 2
    apex, width, area = np.zeros(NODES), np.zeros(NODES), np.empty(NODES)
    bend = min(_slope(log_density, CENTRE + 1) - _slope(log_density, CENTRE - 1), -0.1)
    apex[CENTRE - 1], apex[CENTRE + 1] = 1 / bend, -1 / bend
    for outermost, inwards in ((1, 1), (NODES - 2, -1)):
        half = outermost
        while half != CENTRE and density[half] < top / 2:
            half += inwards
        stretch = 1 / max(abs(_slope(log_density, half)), 0.5)
        width[half] += stretch
        width[CENTRE] -= stretch
    for node in range(NODES):
        area[node] = density[node] * (
            CELL_SIZES[node] / whole - weight[node] * density[node] / measured
        )
    return _variances(precision, apex, width, area)


@lean_kernel
def _slope(curve: Floats, node: int) -> float:
    return float(
        (curve[node + 1] - curve[node - 1]) / (NODE_OFFSETS[node + 1] - NODE_OFFSETS[node - 1])
    )


@kernel
def _variances(factored: Floats, apex: Floats, width: Floats, area: Floats) -> Scale:
    """cᵀ·(L·D·Lᵀ)⁻¹·c for each contrast c."""
    solved, total = np.empty(NODES * LANES), lanes.spread(0.0)
    for node in range(NODES):
        rest = lanes.of(apex[node], width[node], area[node], 0.0)
        for k in range(1, min(node + 1, factored.shape[1])):
            rest -= factored[node, k] * lanes.load(solved, (node - k) * LANES)
        lanes.store(solved, node * LANES, rest)
        total += rest * rest * factored[node, 0]
    of_apex, of_width, of_area, _ = lanes.apart(total)
    return Scale(of_apex, of_width, of_area)
