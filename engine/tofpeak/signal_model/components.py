"""Peaks and pedestals while they are fitted: one array with a row for each, in order of apex."""

import math

import numpy as np

from tofpeak.numerics.jit import lean_kernel
from tofpeak.numerics.polyline import value_at
from tofpeak.types.base import Bools, Floats

# Positions and widths count array positions. The first three columns are the fit's parameters.
AREA, APEX, LOG_WIDTH = range(3)
AREA_VARIANCE, APEX_VARIANCE, LOG_WIDTH_VARIANCE, AREA_WIDTH_COVARIANCE = range(3, 7)
# The width as if there were no prior on it, from which the prior is learnt.
FREE_LOG_WIDTH, FREE_LOG_WIDTH_VARIANCE = range(7, 9)
LOG_LIKELIHOOD_RATIO, IS_PEDESTAL = range(9, 11)
COLUMNS = 11


def new_peaks(area: Floats, apex: Floats, width: Floats) -> Floats:
    peaks = np.zeros((len(area), COLUMNS))
    peaks[:, AREA], peaks[:, APEX], peaks[:, LOG_WIDTH] = area, apex, np.log(width)
    return peaks


def in_order(peaks: Floats) -> Floats:
    return peaks if _is_in_order(peaks) else peaks.take(peaks[:, APEX].argsort(kind="stable"), 0)


@lean_kernel
def _is_in_order(peaks: Floats) -> bool:
    for p in range(1, len(peaks)):  # noqa: SIM110  numba has no all()
        if peaks[p, APEX] < peaks[p - 1, APEX]:
            return False
    return True


@lean_kernel
def rescale(peaks: Floats, positions: Floats, scales: Floats) -> None:
    """Restate the peaks for line shapes from which an apex, a width and an area were divided out.

    `scales` has a row for each of the three, and a column for each shape's position.
    """
    for p in range(len(peaks)):
        apex = peaks[p, APEX]
        peaks[p, APEX] += value_at(positions, scales[0], apex) * math.exp(peaks[p, LOG_WIDTH])
        peaks[p, LOG_WIDTH] += math.log(value_at(positions, scales[1], apex))
        peaks[p, AREA] *= value_at(positions, scales[2], apex)


def significance(peaks: Floats) -> Floats:
    """Each fitted area in its own standard deviations."""
    return np.asarray(peaks[:, AREA] / np.sqrt(peaks[:, AREA_VARIANCE]))


def is_pedestal(peaks: Floats) -> Bools:
    return np.asarray(peaks[:, IS_PEDESTAL] > 0)
