"""Second fits for a spectrum whose few bright peaks may be blends, and so misled the shape."""

import math

import numpy as np

from tofpeak.numerics.polyline import bin_sums
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.report.goodness import POOR_FIT, judge_peaks
from tofpeak.peaks.joint.search.selection import NEAR
from tofpeak.signal_model.components import (
    APEX,
    AREA,
    LOG_WIDTH,
    in_order,
    is_pedestal,
    significance,
)
from tofpeak.signal_model.drawing import CUMULATIVE, REACH, draw_peaks
from tofpeak.signal_model.shape.reference_peaks import LEAST_SIGNIFICANCE
from tofpeak.signal_model.shape.stored import gaussian_shape
from tofpeak.signal_model.width.law import USUAL_SCATTER, with_scatter

FEW = 4  # with more bright peaks than this, the others show the width
NARROWER = math.log(0.6)  # two peaks one FWHM apart look 1.7 times as wide as one
SHIFT = 0.27  # of that width, from their centre
EVEN, AS_GOOD = 0.45, 4.0  # a ratio of areas, and a difference in χ²
SHAPE_FREEDOM = 8.0  # the χ² that a learnt shape gains from noise alone, at the outside
STRAYS = 2  # faint peaks that one fit may have and the other not; more are patches on a bad fit
DECISIVE = 25.0  # in χ² for each further peak: what noise gives once in 10⁵


def halved_start(model: Model) -> Model | None:
    """A fresh model with each bright peak that fits poorly, or the brightest, as two narrower."""
    bright = significance(model.peaks) > LEAST_SIGNIFICANCE
    if model.given.width or not 0 < bright.sum() <= FEW:
        return None
    poor = bright & (judge_peaks(model.signal, model.shape.table, model.peaks)[0] & POOR_FIT > 0)
    poor[model.peaks[:, AREA].argmax()] |= not poor.any()  # analog noise can pass a misfit off
    table, halves = model.shape.table, np.repeat(model.peaks[poor], 2, axis=0)
    middle = np.interp(
        0.5, table[:, CUMULATIVE], np.linspace(-REACH, REACH, len(table))
    ) + SHIFT * np.tile([-1, 1], poor.sum())
    halves[:, APEX] += middle * np.exp(halves[:, LOG_WIDTH])
    halves[:, AREA] /= 2
    halves[:, LOG_WIDTH] += NARROWER
    law = with_scatter(model.law._replace(log_width=model.law.log_width + NARROWER), USUAL_SCATTER)
    peaks = in_order(np.concatenate([model.peaks[bright & ~poor], halves]))
    halved = Model(
        model.record, model.given, model.noise, law, peaks, model.summits[:0], model.knows_width
    )
    halved.fit_background(unknown_wings=1.0)
    halved.fit_peaks()
    return halved


def explains_more(halved: Model, whole: Model) -> bool:
    """More peaks always fit better, so they must be no more than halving made, and far better.

    As good is enough for even halves: a tail passes for a weak second peak, but not for an equal.
    """
    once, twice = (
        model.peaks[significance(model.peaks) > LEAST_SIGNIFICANCE] for model in (whole, halved)
    )
    if is_pedestal(twice).any() or not len(once) < len(twice) <= 2 * len(once):
        return False
    if len(halved.peaks) > len(whole.peaks) + len(once) + STRAYS:
        return False
    judge = halved if halved.noise.gain < whole.noise.gain else whole
    before, after = _chi_square(whole, judge), _chi_square(halved, judge)
    if len(twice) == 2 and twice[:, AREA].min() > EVEN * twice[:, AREA].max():
        return after < before + AS_GOOD
    return before - after > max(DECISIVE * len(once), before / 2)


def gaussian_start(model: Model) -> Model | None:
    """Peaks that hide each other's flank can trade area for skew, so try them without any."""
    bright = model.peaks[significance(model.peaks) > LEAST_SIGNIFICANCE]
    if model.given.shape or not 1 < len(bright) <= FEW:
        return None
    gaps = np.diff(bright[:, APEX], prepend=-np.inf, append=np.inf)
    if (np.minimum(gaps[1:], gaps[:-1]) > NEAR * np.exp(bright[:, LOG_WIDTH])).any():
        return None
    given = model.given._replace(shape=gaussian_shape())
    return Model(
        model.record,
        given,
        model.noise,
        model.law,
        model.peaks.copy(),
        model.summits,
        model.knows_width,
    )


def explains_as_much(plain: Model, learnt: Model) -> bool:
    is_same = len(plain.peaks) == len(learnt.peaks)
    return is_same and _chi_square(plain, learnt) < _chi_square(learnt, learnt) + SHAPE_FREEDOM


def _chi_square(model: Model, judge: Model) -> float:
    """Of one model's mean, in the bins and with the noise of the `judge`."""
    signal, edges = judge.signal, judge.bins.edges
    level = bin_sums(edges, model.background.knots, model.background.level)
    mean = level + draw_peaks(edges, signal.variance, model.shape.table, model.peaks)
    variance = signal.variance + judge.noise.gain * signal.peak_sum
    near = signal.peak_sum**2 > signal.variance
    return float((judge.bins.weight * (judge.bins.sums - mean) ** 2 / variance)[near].sum())
