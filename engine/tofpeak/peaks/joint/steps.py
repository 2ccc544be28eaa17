"""Steps that each refit a part of the model. They leave alone whatever the caller has given."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import add_bin_sums, value_at
from tofpeak.numerics.rows import joined, ordered_by, rows_where, take_rows
from tofpeak.peaks.joint.given import has_background, has_noise, has_width
from tofpeak.peaks.joint.model import Model, empty_signal, lay_background
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.peaks.joint.search.anchors import broad_peaks, is_lost, peaks_on
from tofpeak.peaks.joint.search.candidates import find_candidates
from tofpeak.peaks.joint.search.selection import Rules
from tofpeak.peaks.joint.search.thresholds import needed_ratios, usual_false_peaks
from tofpeak.peaks.joint.sweep import sweep
from tofpeak.signal_model.background.estimate import estimate_background, kept_positive, on_new_bins
from tofpeak.signal_model.background.humps import bend_error
from tofpeak.signal_model.bins import bin_by_width
from tofpeak.signal_model.components import in_order, rescale
from tofpeak.signal_model.drawing import redraw_peaks
from tofpeak.signal_model.noise.analog import measure_analog_noise
from tofpeak.signal_model.shape.allowances import allow_for
from tofpeak.signal_model.shape.learning import learn_misfit
from tofpeak.signal_model.shape.model import (
    add_shaped_peaks,
    cuts_by_table,
    is_given,
    rise_of,
    typical,
)
from tofpeak.signal_model.shape.reference_peaks import choose_reference_peaks
from tofpeak.signal_model.shape.residuals import accumulate_residuals
from tofpeak.signal_model.shape.trend import learn_local_shapes
from tofpeak.signal_model.width.law import refit_scatter, refit_width_law, widened, with_scatter
from tofpeak.types.base import Floats

SHARP = 0.32  # of a FWHM: a shorter flank falls within two of the usual bins
ROUGH, FINE = 0.25, 0.02  # steps that gain less log likelihood move nothing by 0.7 σ, or by 0.2 σ
REBIN = 0.15  # the mean change in ln FWHM after which the bins no longer suit the peaks


@kernel
def fit_background(model: Model, unknown_wings: float) -> None:
    """Keep it out from under a Lorentzian this high, until the line shape claims that.

    Also redraws the peaks, as a new line shape calls for.
    """
    shape, signal, peaks = model.shape, model.signal, model.peaks
    wings = 0.0 if is_given(shape) else unknown_wings
    model.allowances = allow_for(typical(shape.at_nodes), typical(shape.misfits), wings)
    # The arrays are used again: on a long record, fresh memory costs as much as the drawing.
    signal.peak_sum.fill(0.0)
    add_shaped_peaks(shape, signal.peak_sum, signal.edges, signal.variance, peaks)
    redraw_peaks(signal.misfit, signal.edges, signal.variance, model.allowances.misfit, peaks)
    if not has_background(model.given):
        redraw_peaks(model.mask, signal.edges, signal.variance, model.allowances.mask, peaks)
        found = estimate_background(signal, model.background, model.mask)
        model.background = kept_positive(found) if model.noise.sparse else found
        lay_background(model)
        error = bend_error(found.level, found.variance)
        add_bin_sums(signal.misfit, signal.edges, found.knots, error)


@kernel
def fit_peaks(model: Model) -> None:
    _sweep(model, _rules(model, False, ROUGH))


@kernel
def search_peaks(model: Model, may_be_last: bool) -> None:
    rules = _rules(model, True, FINE if may_be_last else ROUGH)
    _add(model, peaks_on(rows_where(model.anchors, is_lost(model.anchors, model.peaks))))
    _add(model, find_candidates(model.signal, model.law, model.peaks, rules.alone))
    _sweep(model, rules)


@kernel
def take_back_broad_peaks(model: Model) -> None:
    found = broad_peaks(model.summits, model.peaks, model.signal, model.law)
    _add(model, peaks_on(found))
    model.anchors = ordered_by(joined(model.anchors, found), summit.APEX)


@kernel
def fit_noise(model: Model) -> None:
    if model.noise.counted or has_noise(model.given):
        return
    model.noise = measure_analog_noise(
        model.record, model.noise, model.background, model.signal, typical(model.shape.tables),
        model.peaks, model.law,
    )  # fmt: skip
    lay_background(model)


@kernel
def fit_widths(model: Model) -> None:
    given = model.given
    if has_width(given):
        model.law = refit_scatter(model.law, model.peaks)
    elif model.knows_width:  # or else the noise would choose the width that suits it
        model.law = refit_width_law(model.record.channels, model.law, model.peaks)
    if given.fwhm_scatter:
        model.law = with_scatter(model.law, given.fwhm_scatter)


@kernel
def fit_shape(model: Model) -> float:
    """Returns roughly the relative change of the shape."""
    shape, law = model.shape, model.law
    references, has_shoulder = choose_reference_peaks(model.peaks, law)
    if not len(references):
        return 0.0
    bright = take_rows(model.peaks, references)
    residuals = accumulate_residuals(
        model.signal, model.record.running_sum, typical(shape.tables), model.allowances.misfit,
        bright, has_shoulder,
    )  # fmt: skip
    if is_given(shape):
        model.shape = learn_misfit(shape, residuals)
        return 0.0
    shape, scales, change, wings = learn_local_shapes(shape, residuals, bright, model.background)
    rescale(model.peaks, shape.positions, scales)
    model.shape, model.wings, model.peaks = shape, wings, in_order(model.peaks)
    if not has_width(model.given):
        stretch, log_scale = np.empty(len(law.knots)), np.log(scales[1])
        for i in range(len(stretch)):
            stretch[i] = value_at(shape.positions, log_scale, law.knots[i])
        model.law = widened(law, stretch)
    return change


@kernel
def bin_scale(model: Model) -> float:
    """A sharp flank holds most of what is known of an apex, so it calls for finer bins."""
    skew = abs(rise_of(typical(model.shape.at_nodes)) - 0.5)
    return 1 - 2 * skew if skew > 0.5 - SHARP else 1.0


@kernel
def rebin(model: Model) -> None:
    scale = bin_scale(model)
    wanted = widened(model.law, np.full(len(model.binned_for), math.log(scale)))
    if np.abs(wanted.log_width - model.binned_for).sum() < REBIN * len(wanted.knots):
        return
    bins, model.binned_for = bin_by_width(model.record, wanted), wanted.log_width
    if not has_background(model.given):
        model.background = on_new_bins(model.background, bins, scale)
    model.signal = empty_signal(bins, model.background, model.noise)
    model.mask = np.empty(len(bins.sums))


@kernel
def _sweep(model: Model, rules: Rules) -> None:
    peaks, shape, signal = model.peaks, model.shape, model.signal
    fitted, cuts = peaks[:0], cuts_by_table(shape, peaks)
    for t in range(len(shape.tables)):
        table, some = shape.tables[t], peaks[cuts[t] : cuts[t + 1]]
        fitted = joined(fitted, sweep(signal, table, model.law, some, model.anchors, rules))
    model.peaks = in_order(fitted)


@kernel
def _add(model: Model, peaks: Floats) -> None:
    if len(peaks):
        signal = model.signal
        add_shaped_peaks(model.shape, signal.peak_sum, signal.edges, signal.variance, peaks)
        model.peaks = in_order(joined(model.peaks, peaks))


@kernel
def _rules(model: Model, may_add: bool, tolerance: float) -> Rules:
    peaks, noise = len(model.peaks), model.noise
    model.false_peaks = model.given.false_peaks or usual_false_peaks(peaks)
    alone, beside, on_summit = needed_ratios(model.false_peaks, model.law, peaks, model.knows_width)
    uneven_pulses = noise.sparse and not noise.counted
    return Rules(alone, beside, on_summit, may_add, uneven_pulses, noise.counted, tolerance)
