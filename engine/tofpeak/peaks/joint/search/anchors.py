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
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Bools, Floats

GAUSSIAN_AREA = 1.0645  # of a peak with unit height and FWHM
LIKELY, CLEAR, CERTAIN = 5.0, 7.5, 9.0  # scores that noise reaches often, rarely and never
TALL = 6.0  # a broad summit's prominence, in σ of the noise over a FWHM
NEAR = 0.45  # of a summit's width: the farthest that its peak's apex lies
WIDER = 2.2  # times a summit's width: a wider component is its pedestal, and not its peak


def choose_anchors(summits: Floats, law: WidthLaw) -> Floats:
    """The summits that are likely to be peaks.

    Far wider than the instrument's response is a hump. Narrower is most likely noise, which is
    louder on top of a peak than around it, so such a summit's score is marked down.
    """
    ratio = summits[:, summit.WIDTH] / law.width(summits[:, summit.APEX])
    summits = summits.copy()
    summits[:, summit.SCORE] *= np.minimum(ratio / 0.6, 1) ** 2
    is_possible = (ratio > math.exp(NARROWEST)) & (ratio < math.exp(WIDEST))
    return summit.sharpest_views(summits[is_possible & (summits[:, summit.SCORE] >= LIKELY)])


def broad_peaks(summits: Floats, peaks: Floats, signal: Signal, law: WidthLaw) -> Floats:
    """Broad summits that the background has taken, though they are no peak's pedestal.

    Their own scale holds few independent values, which makes their scores low. So they are judged
    against the noise at a peak's scale, and need only to stand out from any ripple.
    """
    apex, width = summits[:, summit.APEX], summits[:, summit.WIDTH]
    usual, b = law.width(apex), signal.edges[1:-1].searchsorted(apex)
    variance = signal.variance[b] / (signal.edges[b + 1] - signal.edges[b]) / usual
    listed = peaks[peaks[:, IS_PEDESTAL] == 0, APEX]
    is_bare = listed.searchsorted(apex - width / 2) == listed.searchsorted(apex + width / 2)
    is_tall = summits[:, summit.PROMINENCE] ** 2 > TALL**2 * variance
    # Peaks widen with flight time, so after the last clear one the law is only a lower bound.
    last = scoring(summits, CERTAIN)[:, summit.APEX].max(initial=0)
    widest = usual * math.exp(WIDEST) * np.where(apex < last, 1, 2)
    chosen = summits[is_bare & is_tall & (width > 2 * usual) & (width < widest)]
    chosen[:, summit.SCORE] = CERTAIN
    return summit.sharpest_views(chosen)


def scoring(summits: Floats, least: float) -> Floats:
    return summits[summits[:, summit.SCORE] >= least]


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
def summit_of(summits: Floats, parameters: Floats, p: int) -> int:
    """The clearest summit for which component `p` of a cluster stands, or −1."""
    best, score = -1, 0.0
    for n in range(len(summits)):
        if summits[n, summit.SCORE] > score and _holder(summits[n], parameters) == p:
            best, score = n, summits[n, summit.SCORE]
    return best


@lean_kernel
def summit_score(summits: Floats, parameters: Floats, p: int) -> float:
    own = summit_of(summits, parameters, p)
    return float(summits[own, summit.SCORE]) if own >= 0 else 0.0


@lean_kernel
def first_lost(summits: Floats, parameters: Floats) -> int:
    """The first certain summit that none of a cluster's components stands for, or their number."""
    for n in range(len(summits)):
        if summits[n, summit.SCORE] >= CERTAIN and _holder(summits[n], parameters) < 0:
            return n
    return len(summits)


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
