"""The peaks from which the line shape is learnt."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import value_at
from tofpeak.signal_model.components import APEX, AREA, AREA_VARIANCE, LOG_WIDTH
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Bools, Floats, Ints

REFERENCE_PEAKS = 32  # the brightest peaks, which hold nearly all that is known of the shape
LEAST_SIGNIFICANCE = 8.0  # in σ; a weaker peak owes its looks to the noise that got it noticed
ODD_WIDTH = 0.5  # in ln FWHM from the law; such a peak is a blend or a spike, and is no reference
FLANK = 1.8  # in FWHM from the apex


@kernel
def choose_reference_peaks(peaks: Floats, law: WidthLaw) -> tuple[Ints, Bools]:
    """Their rows, the most significant first, and whether each has a weaker peak on its flank."""
    rows, scores, count = np.empty(REFERENCE_PEAKS + 1, np.int64), np.empty(REFERENCE_PEAKS + 1), 0
    for p in range(len(peaks)):
        z = peaks[p, AREA] / math.sqrt(peaks[p, AREA_VARIANCE])
        if not z > LEAST_SIGNIFICANCE:
            continue
        if (
            abs(peaks[p, LOG_WIDTH] - value_at(law.knots, law.log_width, peaks[p, APEX]))
            < ODD_WIDTH
        ):
            at, count = count, min(count + 1, REFERENCE_PEAKS)
            while at and scores[at - 1] < z:
                rows[at], scores[at], at = rows[at - 1], scores[at - 1], at - 1
            rows[at], scores[at] = p, z
    has_shoulder = np.empty(count, np.bool_)
    for n in range(count):
        has_shoulder[n] = _is_shoulder(peaks, rows[n] - 1, rows[n]) or _is_shoulder(
            peaks, rows[n] + 1, rows[n]
        )
    return rows[:count], has_shoulder


@lean_kernel
def _is_shoulder(peaks: Floats, p: int, on: int) -> bool:
    if not 0 <= p < len(peaks) or peaks[p, AREA] > peaks[on, AREA]:
        return False
    width = math.exp(max(peaks[p, LOG_WIDTH], peaks[on, LOG_WIDTH]))
    return bool(abs(peaks[p, APEX] - peaks[on, APEX]) < FLANK * width)
