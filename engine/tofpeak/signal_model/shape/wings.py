"""How much of what lies beside the bright peaks is the line shape's own.

An instrument gives every peak the same wings. Pedestals, adducts and neighbours differ from peak
to peak and only ever add, so the wings are no higher than those of the barest peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import interval, value_at, value_in
from tofpeak.numerics.robust import weighted_quantile
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.shape.grid import CELL_SIZES, CENTRE, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.residuals import Residuals
from tofpeak.types.base import Floats

COMPARED = 16  # the brightest peaks
BAREST = 0.25  # the quantile of their wings that is common to all
NEAR, FAR = 14, 26  # nodes from the apex: from 1.1 to 4 FWHM
BASELINE = 12.0  # in FWHM: the background there, on both sides, is what a pedestal stands on
HIGHEST = 0.4  # half as much again as Chen's shape has there: more is a pedestal
SURE = 0.05  # the area there from which a wing may reach far


class Wings(NamedTuple):
    most: tuple[float, float]  # the area that each may have, before the apex and after it
    height: float  # of a Lorentzian that would hold them, as far as the peaks agree on them
    variance: float  # of their area, from how far the peaks disagree


@kernel
def common_wings(
    residuals: Residuals, density: Floats, peaks: Floats, shares: Floats, background: Background
) -> Wings:
    """Of the peaks, the brightest first, each counting by its share."""
    count, total, most, height = 0, 1e-9, np.empty(2), 0.0
    while count < len(peaks) and total < COMPARED:
        count, total = count + 1, total + shares[count]
    variance = 0.0
    upper, middle, lower = np.empty(count), np.empty(count), np.empty(count)
    weights = shares[:count]
    for side in range(2):
        for p in range(count):
            area, margin = _wing_area(residuals, density, peaks, background, p, 2 * side - 1)
            is_pedestal = area - margin > HIGHEST
            lower[p], upper[p] = area - margin, 0.0 if is_pedestal else max(area + margin, 0.0)
            middle[p] = 0.0 if is_pedestal else max(area, 0.0)
        most[side] = weighted_quantile(upper, weights, BAREST)
        fullest = max(weighted_quantile(lower, weights, 1 - BAREST), most[side], 1e-300)
        seen = weighted_quantile(middle, weights, BAREST)
        height = max(height, min(seen / SURE, 1.0) * (most[side] / fullest) ** 3)
        variance += min(fullest - most[side], most[side]) ** 2 / max(total, 1.0)
    return Wings((most[0], most[1]), height**2, variance)


@lean_kernel
def _wing_area(
    residuals: Residuals, density: Floats, peaks: Floats, background: Background, p: int, side: int
) -> tuple[float, float]:
    """One peak's, with what the background has taken of it, and two standard deviations of that."""
    (knots, level, _), apex, width = background, peaks[p, APEX], math.exp(peaks[p, LOG_WIDTH])
    before = value_at(knots, level, apex - BASELINE * width)
    after = value_at(knots, level, apex + BASELINE * width)
    area, variance, i = 0.0, 0.0, interval(knots, apex)
    for node in range(CENTRE + side * NEAR, CENTRE + side * FAR, side):
        offset, size = NODE_OFFSETS[node], CELL_SIZES[node]
        baseline = before + (after - before) * 0.5 * (1 + offset / BASELINE)
        x = apex + offset * width
        while 0 <= i + side < len(knots) - 1 and side * (x - knots[i + (side > 0)]) > 0:
            i += side
        hump = (value_in(knots, level, i, x) - baseline) * (width / peaks[p, AREA])
        if residuals.weight[p, node] == 0:
            return 0.0, 1.0
        area += (density[node] + residuals.excess[p, node] + max(hump, 0.0)) * size
        variance += residuals.noise_share[p, node] / residuals.weight[p, node] * size**2
    return area, min(2 * math.sqrt(variance), 1.0)


@lean_kernel
def limit_wings(measured: Floats, most: tuple[float, float]) -> None:
    """Scale each wing down to its most area, with a short ramp from the core."""
    for side in (-1, 1):
        area = 1e-300
        for node in range(CENTRE + side * NEAR, CENTRE + side * FAR, side):
            area += max(measured[node], 0.0) * CELL_SIZES[node]
        kept = min(most[(side + 1) // 2] / area, 1.0)
        for node in range(CENTRE + side * NEAR, NODES if side > 0 else -1, side):
            ramp = min((abs(node - CENTRE) - NEAR + 1) / 4, 1.0)
            measured[node] *= 1 - ramp * (1 - kept)
