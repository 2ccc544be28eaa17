"""The check of the fit against the raw record: every significant summit has a peak on it."""

import math

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.polyline import count_below, interval
from tofpeak.numerics.rows import column_of, rows_where
from tofpeak.peaks.joint.fit.cluster import NARROWEST, WIDEST
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.signal_model.components import (
    APEX,
    AREA,
    AREA_VARIANCE,
    COLUMNS,
    IS_PEDESTAL,
    LOG_WIDTH,
    split_off_pedestals,
)
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw, width_at
from tofpeak.types.base import Bools, Floats

GAUSSIAN_AREA = 1.0645  # of a peak with unit height and FWHM
LIKELY, CLEAR, CERTAIN = 5.0, 7.5, 9.0  # scores that noise reaches often, rarely and never
TALL = 6.0  # a broad summit's prominence, in σ of the noise over a FWHM
NEAR = 0.45  # of a summit's width: the farthest that its peak's apex lies
WIDER = 2.2  # times a summit's width: a wider component is its pedestal, and not its peak


@kernel
def choose_anchors(summits: Floats, law: WidthLaw) -> Floats:
    """The likely peaks. Far wider than the instrument's response is a hump; far narrower, noise."""
    is_likely = np.empty(len(summits), np.bool_)
    for n, row in enumerate(summits):
        ratio = row[summit.WIDTH] / width_at(law, row[summit.APEX])
        is_possible = math.exp(NARROWEST) < ratio < math.exp(WIDEST)
        is_likely[n] = is_possible and row[summit.SCORE] >= LIKELY
    return summit.sharpest_views(rows_where(summits, is_likely))


@kernel
def broad_peaks(summits: Floats, peaks: Floats, signal: Signal, law: WidthLaw) -> Floats:
    """Broad summits that the background has taken, though they are no peak's pedestal.

    Their own scale holds few independent values, which makes their scores low. So they are judged
    against the noise at a peak's scale, and need only to stand out from any ripple.
    """
    listed, last = column_of(split_off_pedestals(peaks)[0], APEX), 0.0
    for row in summits:
        last = row[summit.APEX] if row[summit.SCORE] >= CERTAIN else last
    is_chosen = np.empty(len(summits), np.bool_)
    for n, row in enumerate(summits):
        apex, width = row[summit.APEX], row[summit.WIDTH]
        usual, b = width_at(law, apex), interval(signal.edges, apex)
        variance = signal.variance[b] / (signal.edges[b + 1] - signal.edges[b]) / usual
        # Peaks widen with flight time, so after the last clear one the law is only a lower bound.
        widest = usual * math.exp(WIDEST) * (1 if apex < last else 2)
        is_chosen[n] = (
            2 * usual < width < widest
            and row[summit.PROMINENCE] ** 2 > TALL**2 * variance
            and count_below(listed, apex - width / 2) == count_below(listed, apex + width / 2)
        )
    chosen = rows_where(summits, is_chosen)
    for row in chosen:
        row[summit.SCORE] = CERTAIN
    return summit.sharpest_views(chosen)


@kernel
def scoring(summits: Floats, least: float) -> Floats:
    return rows_where(summits, column_of(summits, summit.SCORE) >= least)


@kernel
def peaks_on(summits: Floats) -> Floats:
    peaks = np.zeros((len(summits), COLUMNS))
    for n, row in enumerate(summits):
        peaks[n, AREA] = GAUSSIAN_AREA * row[summit.HEIGHT] * row[summit.WIDTH]
        peaks[n, APEX], peaks[n, LOG_WIDTH] = row[summit.APEX], math.log(row[summit.WIDTH])
        peaks[n, AREA_VARIANCE] = (peaks[n, AREA] / row[summit.SCORE]) ** 2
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
            per_channel = 1 / math.exp(parameters[at + LOG_WIDTH])
            bend = parameters[at + AREA] * per_channel**3 * (1.5 - distance)
            if bend > most:
                holder, most = at // 3, bend
    return holder


@inline_kernel
def _distance(row: Floats, peak: Floats) -> float:
    """From a summit to a component, as a share of the most that is allowed."""
    distance = abs(peak[APEX] - row[summit.APEX]) / max(NEAR * row[summit.WIDTH], 0.9)
    if distance <= 1 and math.exp(peak[LOG_WIDTH]) > WIDER * row[summit.WIDTH]:
        return np.inf
    return float(distance)
