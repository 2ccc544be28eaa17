"""Peaks and pedestals while they are fitted: one array with a row for each, in order of apex."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import value_at
from tofpeak.numerics.rows import column_of, ordered_by, rows_where
from tofpeak.types.base import Bools, Floats

# Positions and widths count array positions. The first three columns are the fit's parameters.
AREA, APEX, LOG_WIDTH = range(3)
AREA_VARIANCE, APEX_VARIANCE, LOG_WIDTH_VARIANCE, AREA_WIDTH_COVARIANCE = range(3, 7)
# The width as if there were no prior on it, from which the prior is learnt.
FREE_LOG_WIDTH, FREE_LOG_WIDTH_VARIANCE = range(7, 9)
LOG_LIKELIHOOD_RATIO, IS_PEDESTAL = range(9, 11)
COLUMNS = 11


@kernel
def in_order(peaks: Floats) -> Floats:
    return ordered_by(peaks, APEX)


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


@kernel
def significant(peaks: Floats, least: float) -> Bools:
    """Whether each fitted area exceeds so many of its own standard deviations."""
    found = np.empty(len(peaks), np.bool_)
    for p in range(len(peaks)):
        found[p] = peaks[p, AREA] / math.sqrt(peaks[p, AREA_VARIANCE]) > least
    return found


@kernel
def split_off_pedestals(components: Floats) -> tuple[Floats, Floats]:
    """The peaks proper, and the pedestals."""
    is_pedestal = column_of(components, IS_PEDESTAL) > 0
    return rows_where(components, ~is_pedestal), rows_where(components, is_pedestal)
