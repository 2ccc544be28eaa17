"""How far real peaks depart from their common line shape, beyond what noise explains.

It is added to the noise variance, so that a bright peak's residual is not listed as a new peak.
It never counts against a peak that has a summit of its own.
"""

import math

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.robust import weighted_quantile
from tofpeak.signal_model.shape.grid import CORE_ZONE, LORENTZIAN, NODES, ZONES
from tofpeak.signal_model.shape.residuals import Residuals
from tofpeak.types.base import Floats

MISFIT_ALLOWANCE = 1.5  # over the median peak's misfit, since half of them are worse
USUAL_MISFIT = 0.02  # the prior, worth two peaks, so that a lone peak's shoulder is not misfit
LEAST_MISFIT = 0.002
MOST_MISFIT = 0.07  # in the core; beyond it, a bright peak would no longer know its own width
SURROUNDINGS = 10  # nodes beyond the near wings, which reach from 4 to 11 FWHM
BLOCK = 5  # nodes averaged together, which takes a core's cells beyond an amplifier's correlation

_ZONE_ENDS = np.column_stack([ZONES[:-1] + 1, ZONES[1:] - 2]).ravel()
_PLACE: Floats = np.interp(np.arange(NODES), _ZONE_ENDS, np.repeat(np.arange(len(ZONES) - 1), 2))


@inline_kernel
def across_zones(by_zone: Floats, node: int) -> float:
    """The value at a node, with short ramps between the zones."""
    zone = min(int(_PLACE[node]), len(by_zone) - 2)
    return float(by_zone[zone] + (_PLACE[node] - zone) * (by_zone[zone + 1] - by_zone[zone]))


@kernel
def misfit_scale(density: Floats) -> Floats:
    """Misfit grows like counting noise, so allowing for it hardly moves a lone peak's fit."""
    scale = np.empty(NODES)
    for node in range(NODES):
        scale[node] = math.sqrt(density[node] + 0.02 * LORENTZIAN[node] ** 2)
    return scale


@kernel
def measure_misfit(residuals: Residuals, common: Floats, scale: Floats, before: Floats) -> Floats:
    """The median peak's departure from `common` in each zone, as a share of `scale`.

    A fitted shoulder may itself be misfit, so its peak counts for no less than was found before.
    Otherwise each split would make way for the next.
    """
    peaks, misfit = len(residuals.excess), np.empty(len(ZONES) - 1)
    squares, weights, clutter = np.empty(peaks + 1), np.empty(peaks + 1), np.empty(peaks)
    for p in range(peaks):
        clutter[p] = _clutter(residuals, common, p)
    for zone in range(len(ZONES) - 1):
        expected = max(before[zone], USUAL_MISFIT) ** 2
        for p in range(peaks):
            square, precision = _departure(residuals, common, scale, p, zone, expected, clutter[p])
            has_shoulder = residuals.has_shoulder[p]
            squares[p] = max(square, before[zone] ** 2) if has_shoulder else square
            weights[p] = residuals.freedom[p] * precision / (precision + 1 / expected**2)
        squares[peaks], weights[peaks] = USUAL_MISFIT**2, 2.0
        # One standard error above the median, so that few peaks make for caution.
        square = weighted_quantile(squares, weights, 0.5 + 0.5 / math.sqrt(weights.sum()))
        most = MOST_MISFIT if zone == CORE_ZONE else 1.0
        misfit[zone] = min(math.sqrt(max(square, LEAST_MISFIT**2)), most)
    return misfit


@lean_kernel
def _clutter(residuals: Residuals, common: Floats, p: int) -> float:
    """The roughness around a peak over that of noise: faint peaks, which are not its misfit."""
    roughness, count = 0.0, 0
    for outwards in range(SURROUNDINGS):
        for node, side in ((ZONES[1] - 1 - outwards, -1), (ZONES[-2] + outwards, 1)):
            beyond = node + side
            if residuals.weight[p, node] > 0 and residuals.weight[p, beyond] > 0:
                step = residuals.excess[p, node] - residuals.excess[p, beyond]
                variance = residuals.noise_share[p, node] / residuals.weight[p, node]
                variance += residuals.noise_share[p, beyond] / residuals.weight[p, beyond]
                roughness += abs(step - common[node] + common[beyond]) / math.sqrt(variance)
                count += 1
    return max(math.pi / 2 * (roughness / max(count, 1)) ** 2, 1.0)


@lean_kernel
def _departure(
    residuals: Residuals,
    common: Floats,
    scale: Floats,
    p: int,
    zone: int,
    expected: float,
    clutter: float,
) -> tuple[float, float]:
    """One peak's mean square departure net of noise, and the precision of that."""
    total, square, precision = 1e-300, 0.0, 0.0
    for first in range(ZONES[zone], ZONES[zone + 1], BLOCK):
        weight = departure = 0.0
        for node in range(first, min(first + BLOCK, ZONES[zone + 1])):
            if residuals.weight[p, node] > 0:
                influence = scale[node] * residuals.weight[p, node] / residuals.noise_share[p, node]
                weight += influence * scale[node]
                departure += influence * (residuals.excess[p, node] - common[node])
        if weight > 1e-100:
            noise = (1.0 if zone == CORE_ZONE else clutter) / weight
            influence = 1 / (noise + expected) ** 2
            total, square = (
                total + influence,
                square + influence * ((departure / weight) ** 2 - noise),
            )
            precision += 0.5 / noise**2
    return square / total, precision
