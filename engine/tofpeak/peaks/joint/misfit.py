"""How far real peaks depart from their common line shape, beyond what noise explains.

The fits allow for this as if it were noise, so that a bright peak's flaws breed no neighbours.
"""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.quantile import weighted_quantile
from tofpeak.peaks.joint.shape_evidence import Evidence
from tofpeak.peaks.joint.shape_grid import ZONES
from tofpeak.types.base import Floats

USUAL_MISFIT = 0.02  # what two imagined peaks claim, so that a lone one cannot excuse its shoulder
LEAST_MISFIT = 0.002
BLOCK = 5  # nodes averaged together, which takes a core's cells beyond an amplifier's correlation


@kernel
def misfit_by_zone(evidence: Evidence, agreed: Floats, scale: Floats, before: Floats) -> Floats:
    """The median peak's departure from `agreed` in each zone, as a share of `scale`.

    A peak with a weaker one leaning on it, which may be its misfit in disguise, cannot vouch for
    less than was found `before`. Otherwise each split would make way for the next.
    """
    peaks, misfit = len(evidence.excess), np.empty(len(ZONES) - 1)
    squares, says = np.empty(peaks + 1), np.empty(peaks + 1)
    for zone in range(len(misfit)):
        expected = max(before[zone], USUAL_MISFIT) ** 2
        for p in range(peaks):
            square, precision = _departure(evidence, agreed, scale, p, zone, expected)
            squares[p] = max(square, before[zone] ** 2) if evidence.is_propped[p] else square
            says[p] = evidence.freedom[p] * precision / (precision + 1 / expected**2)
        squares[peaks], says[peaks] = USUAL_MISFIT**2, 2.0
        # One standard error above the median, so that few peaks make for caution.
        square = weighted_quantile(squares, says, 0.5 + 0.5 / math.sqrt(says.sum()))
        misfit[zone] = math.sqrt(max(square, LEAST_MISFIT**2))
    return misfit


@kernel
def _departure(
    evidence: Evidence, agreed: Floats, scale: Floats, p: int, zone: int, expected: float
) -> tuple[float, float]:
    """One peak's mean square departure net of noise, and the precision of that."""
    total, square, precision = 1e-300, 0.0, 0.0
    for first in range(ZONES[zone], ZONES[zone + 1], BLOCK):
        weight = departure = 0.0
        for node in range(first, min(first + BLOCK, ZONES[zone + 1])):
            if evidence.weight[p, node] > 0:
                say = scale[node] * evidence.weight[p, node] / evidence.noise_share[p, node]
                weight += say * scale[node]
                departure += say * (evidence.excess[p, node] - agreed[node])
        if weight > 1e-100:
            say = 1 / (1 / weight + expected) ** 2
            total, square = total + say, square + say * ((departure / weight) ** 2 - 1 / weight)
            precision += 0.5 * weight**2
    return square / total, precision
