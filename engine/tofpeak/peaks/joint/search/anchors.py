"""The check of the fit against the raw record: every significant summit has a peak on it."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.peaks.joint.fit.cluster import NARROWEST, WIDEST
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.signal_model.components import (
    APEX,
    AREA,
    AREA_VARIANCE,
    IS_PEDESTAL,
    LOG_WIDTH,
    new_peaks,
)
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Bools, Floats

GAUSSIAN_AREA = 1.0645  # of a peak with unit height and FWHM
SIGNIFICANT, CERTAIN = 6.5, 8.0  # scores that noise alone seldom reaches, and never does
NEAR = 0.45  # of a summit's width: the farthest that its peak's apex lies
WIDER = 2.2  # times a summit's width: a wider component is its pedestal, and not its peak


def choose_anchors(summits: Floats, law: WidthLaw, least: float = CERTAIN) -> Floats:
    """The summits that must be peaks.

    Far wider than the instrument's response is a hump. Narrower is most likely noise, which is
    louder on top of a peak than around it, so such a summit needs a higher score.
    """
    ratio = summits[:, summit.WIDTH] / law.width(summits[:, summit.APEX])
    is_clear = summits[:, summit.SCORE] * np.minimum(ratio / 0.7, 1) ** 2 >= least
    is_possible = (ratio > math.exp(NARROWEST)) & (ratio < math.exp(WIDEST))
    return summit.sharpest_views(summits[is_clear & is_possible])


def peaks_on(summits: Floats) -> Floats:
    width = summits[:, summit.WIDTH]
    area = GAUSSIAN_AREA * summits[:, summit.HEIGHT] * width
    peaks = new_peaks(area, summits[:, summit.APEX], width)
    peaks[:, AREA_VARIANCE] = (area / summits[:, summit.SCORE]) ** 2
    return peaks


@kernel
def is_lost(summits: Floats, peaks: Floats) -> Bools:
    lost, first = np.ones(len(summits), np.bool_), 0
    for n, row in enumerate(summits):
        while first < len(peaks) and peaks[first, APEX] < row[summit.APEX]:
            first += 1
        for peak in peaks[max(first - 3, 0) : first + 3]:
            lost[n] &= peak[IS_PEDESTAL] > 0 or _distance(row, peak) > 1
    return lost


@lean_kernel
def holds_summit(summits: Floats, parameters: Floats, p: int) -> bool:
    """Whether component `p` of a cluster is the one that best stands for some summit."""
    for n in range(len(summits)):  # noqa: SIM110  numba has no any()
        if _holder(summits[n], parameters) == p:
            return True
    return False


@lean_kernel
def summits_held(summits: Floats, parameters: Floats) -> int:
    held = 0
    for n in range(len(summits)):
        held += _holder(summits[n], parameters) >= 0
    return held


@lean_kernel
def _holder(row: Floats, parameters: Floats) -> int:
    """Of the components on a summit, the one that bends most there; −1 if there is none."""
    holder, most = -1, 0.0
    for at in range(1, len(parameters), 3):
        distance = _distance(row, parameters[at:])
        if distance <= 1:
            bend = parameters[at + AREA] * math.exp(-3 * parameters[at + LOG_WIDTH])
            if bend * (1.5 - distance) > most:
                holder, most = at // 3, bend * (1.5 - distance)
    return holder


@lean_kernel
def _distance(row: Floats, peak: Floats) -> float:
    """From a summit to a component, as a share of the most that is allowed."""
    distance = abs(peak[APEX] - row[summit.APEX]) / max(NEAR * row[summit.WIDTH], 0.9)
    if distance <= 1 and math.exp(peak[LOG_WIDTH]) > WIDER * row[summit.WIDTH]:
        return np.inf
    return float(distance)
