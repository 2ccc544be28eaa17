"""Second fits for a spectrum whose few bright peaks may be blends, and so misled the shape."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums, value_at
from tofpeak.numerics.rows import column_of, joined, rows_where, true_places
from tofpeak.peaks.joint.given import has_width
from tofpeak.peaks.joint.model import Model, new_model
from tofpeak.peaks.joint.report.goodness import POOR_FIT, judge_peaks
from tofpeak.peaks.joint.search.selection import NEAR
from tofpeak.peaks.joint.steps import fit_background, fit_peaks
from tofpeak.signal_model.components import (
    APEX,
    AREA,
    LOG_WIDTH,
    in_order,
    significant,
    split_off_pedestals,
)
from tofpeak.signal_model.drawing import CUMULATIVE, REACH, add_peaks
from tofpeak.signal_model.shape.model import gaussian_shape, is_given, typical
from tofpeak.signal_model.shape.reference_peaks import LEAST_SIGNIFICANCE
from tofpeak.signal_model.width.law import USUAL_SCATTER, widened, with_scatter
from tofpeak.types.base import Floats

FEW = 4  # with more bright peaks than this, the others show the width
NARROWER = math.log(0.6)  # two peaks one FWHM apart look 1.7 times as wide as one
SHIFT = 0.27  # of that width, from their centre
EVEN, AS_GOOD = 0.45, 4.0  # a ratio of areas, and a difference in χ²
SHAPE_FREEDOM = 8.0  # the χ² that a learnt shape gains from noise alone, at the outside
STRAYS = 2  # faint peaks that one fit may have and the other not; more are patches on a bad fit
DECISIVE = 25.0  # in χ² for each further peak: what noise gives once in 10⁵


@kernel
def may_be_pairs(model: Model) -> bool:
    return not has_width(model.given) and 0 < len(_bright(model)) <= FEW


@kernel
def halved_start(model: Model) -> Model:
    """A fresh model with each bright peak that fits poorly, or the brightest, as two narrower."""
    peaks, table, law = model.peaks, typical(model.shape.tables), model.law
    bright = significant(peaks, LEAST_SIGNIFICANCE)
    poor = bright & (judge_peaks(model.signal, table, peaks)[0] & POOR_FIT > 0)
    if not len(true_places(poor)):  # analog noise can pass a misfit off
        poor[column_of(peaks, AREA).argmax()] = True
    offsets = np.arange(len(table)) * (2 * REACH / (len(table) - 1)) - REACH
    middle = value_at(column_of(table, CUMULATIVE), offsets, 0.5)
    start = rows_where(peaks, bright & ~poor)
    for side in (-1, 1):
        halves = rows_where(peaks, poor)
        for half in halves:
            half[APEX] += (middle + side * SHIFT) * math.exp(half[LOG_WIDTH])
            half[AREA], half[LOG_WIDTH] = half[AREA] / 2, half[LOG_WIDTH] + NARROWER
        start = joined(start, halves)
    law = with_scatter(widened(law, np.full(len(law.knots), NARROWER)), USUAL_SCATTER)
    given, none = model.given, model.summits[:0]
    halved = new_model(model.record, given, model.noise, law, given.shape, none, model.knows_width)
    halved.peaks = in_order(start)
    fit_background(halved, 1.0)
    fit_peaks(halved)
    return halved


@kernel
def explains_more(halved: Model, whole: Model) -> bool:
    """More peaks always fit better, so they must be no more than halving made, and far better.

    As good is enough for even halves: a tail passes for a weak second peak, but not for an equal.
    """
    once, twice = _bright(whole), _bright(halved)
    if len(split_off_pedestals(twice)[1]) or not len(once) < len(twice) <= 2 * len(once):
        return False
    if len(halved.peaks) > len(whole.peaks) + len(once) + STRAYS:
        return False
    judge = halved if halved.noise.gain < whole.noise.gain else whole
    before, after = _chi_square(whole, judge), _chi_square(halved, judge)
    if len(twice) == 2 and EVEN < twice[0, AREA] / twice[1, AREA] < 1 / EVEN:
        return after < before + AS_GOOD
    return before - after > max(DECISIVE * len(once), before / 2)


@kernel
def may_be_gaussians(model: Model) -> bool:
    """Peaks that hide each other's flank can trade area for skew, so try them without any."""
    bright = _bright(model)
    if is_given(model.shape) or not 1 < len(bright) <= FEW:
        return False
    for p in range(len(bright)):
        before = bright[p, APEX] - bright[p - 1, APEX] if p else np.inf
        after = bright[p + 1, APEX] - bright[p, APEX] if p < len(bright) - 1 else np.inf
        if min(before, after) > NEAR * math.exp(bright[p, LOG_WIDTH]):
            return False
    return True


@kernel
def gaussian_start(model: Model) -> Model:
    plain = new_model(
        model.record, model.given, model.noise, model.law, gaussian_shape(), model.summits,
        model.knows_width,
    )  # fmt: skip
    plain.peaks = model.peaks.copy()
    return plain


@kernel
def explains_as_much(plain: Model, learnt: Model) -> bool:
    is_same = len(plain.peaks) == len(learnt.peaks)
    return is_same and _chi_square(plain, learnt) < _chi_square(learnt, learnt) + SHAPE_FREEDOM


@kernel
def _bright(model: Model) -> Floats:
    return rows_where(model.peaks, significant(model.peaks, LEAST_SIGNIFICANCE))


@kernel
def _chi_square(model: Model, judge: Model) -> float:
    """Of one model's mean, in the bins and with the noise of the `judge`, under its peaks."""
    signal, total = judge.signal, 0.0
    mean = bin_sums(signal.edges, model.background.knots, model.background.level)
    add_peaks(mean, signal.edges, signal.variance, typical(model.shape.tables), model.peaks)
    for b in range(len(mean)):
        if signal.peak_sum[b] ** 2 > signal.variance[b]:
            variance = signal.variance[b] + signal.gain * signal.peak_sum[b]
            total += signal.weight[b] * (signal.sums[b] - mean[b]) ** 2 / variance
    return total
