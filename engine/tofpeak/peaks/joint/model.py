"""The model of one spectrum so far, and the steps that each refit a part of it."""

import math

import numpy as np

from tofpeak.numerics.polyline import add_bin_sums, bin_sums
from tofpeak.peaks.joint.given import Given
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.peaks.joint.search.anchors import (
    CERTAIN,
    CLEAR,
    broad_peaks,
    choose_anchors,
    is_lost,
    peaks_on,
    scoring,
)
from tofpeak.peaks.joint.search.candidates import find_candidates
from tofpeak.peaks.joint.search.selection import Rules
from tofpeak.peaks.joint.search.thresholds import needed_ratios, usual_false_peaks
from tofpeak.peaks.joint.sweep import sweep
from tofpeak.signal_model.background.estimate import (
    Background,
    estimate_background,
    fixed_background,
    kept_positive,
    on_new_bins,
    refined,
    rough_background,
)
from tofpeak.signal_model.background.humps import bend_error
from tofpeak.signal_model.bins import bin_by_width
from tofpeak.signal_model.components import in_order, rescale
from tofpeak.signal_model.drawing import redraw_peaks
from tofpeak.signal_model.noise.analog import measure_analog_noise
from tofpeak.signal_model.noise.model import Noise
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.shape.allowances import Allowances, allow_for
from tofpeak.signal_model.shape.learning import learn_misfit
from tofpeak.signal_model.shape.model import prior_shape
from tofpeak.signal_model.shape.reference_peaks import choose_reference_peaks
from tofpeak.signal_model.shape.residuals import accumulate_residuals
from tofpeak.signal_model.shape.trend import learn_local_shapes
from tofpeak.signal_model.shape.wings import Wings
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw, refit_scatter, refit_width_law, with_scatter
from tofpeak.types.base import Floats

SHARP = 0.32  # of a FWHM: a shorter flank falls within two of the usual bins
REBIN = 0.15  # the mean change in ln FWHM after which the bins no longer suit the peaks


class Model:
    """A step leaves alone whatever the caller has given. Without `peaks`, the summits give them."""

    signal: Signal
    allowances: Allowances
    wings = Wings()

    def __init__(
        self,
        record: Record,
        given: Given,
        noise: Noise,
        law: WidthLaw,
        peaks: Floats | None,
        summits: Floats,
        knows_width: bool,
    ) -> None:
        self.record, self.given, self.noise, self.knows_width = record, given, noise, knows_width
        self.law = self.binned_for = law
        self.summits, self.anchors = summits, choose_anchors(summits, law)
        self.peaks = peaks_on(scoring(self.anchors, CLEAR)) if peaks is None else peaks
        self.shape = given.shape or prior_shape()
        self.bins = bin_by_width(record, law)
        self.background: Background = (
            fixed_background(*given.background, noise.floor.min())
            if given.background
            else rough_background(self.bins)
        )
        self._start_on_bins()

    def fit_background(self, unknown_wings: float) -> None:
        """Keep it out from under a Lorentzian this high, until the line shape claims that.

        Also redraws the peaks, as a new line shape calls for.
        """
        shape, wings = self.shape, 0.0 if self.given.shape else unknown_wings
        self.allowances = allow_for(shape.at_nodes, shape.misfit, wings)
        # The arrays are used again: on a long record, fresh memory costs as much as the drawing.
        edges, variance = self.bins.edges, self.signal.variance
        peak_sum, misfit = self.signal.peak_sum, self.signal.misfit
        peak_sum.fill(0)
        self._draw(self.peaks)
        redraw_peaks(misfit, edges, variance, self.allowances.misfit, self.peaks)
        if not self.given.background:
            redraw_peaks(self._mask, edges, variance, self.allowances.mask, self.peaks)
            found = estimate_background(self.signal, self.background, self._mask)
            self.background = kept_positive(found) if self.noise.sparse else found
            self._lay_background(peak_sum, misfit)
            error = bend_error(found.level, found.variance)
            add_bin_sums(misfit, edges, found.knots, error)

    def fit_peaks(self) -> None:
        self._sweep(self._rules(may_add=False))

    def search_peaks(self) -> None:
        rules = self._rules(may_add=True)
        self._add(peaks_on(self.anchors[is_lost(self.anchors, self.peaks)]))
        self._add(find_candidates(self.signal, self.law, self.peaks, rules.alone))
        self._sweep(rules)

    def take_back_broad_peaks(self) -> None:
        found = broad_peaks(self.summits, self.peaks, self.signal, self.law)
        if len(found):
            self._add(peaks_on(found))
            anchors = np.concatenate([self.anchors, found])
            self.anchors = anchors[anchors[:, summit.APEX].argsort(kind="stable")]

    def lost_summits(self) -> Floats:
        """Those that are significant, and have no peak on them."""
        return scoring(self.anchors[is_lost(self.anchors, self.peaks)], CERTAIN)

    def fit_noise(self) -> None:
        if self.noise.counted or self.given.noise:
            return
        self.noise = measure_analog_noise(
            self.record, self.noise, self.background, self.signal, self.shape.table, self.peaks,
            self.law,
        )  # fmt: skip
        self._lay_background(self.signal.peak_sum, self.signal.misfit)

    def fit_widths(self) -> None:
        if self.given.width:
            self.law = refit_scatter(self.law, self.peaks)
        elif self.knows_width:  # or else the noise would choose the width that suits it
            self.law = refit_width_law(len(self.record), self.law, self.peaks)
        if self.given.fwhm_scatter:
            self.law = with_scatter(self.law, self.given.fwhm_scatter)

    def fit_shape(self) -> float:
        """Returns roughly the relative change of the shape."""
        references, has_shoulder = choose_reference_peaks(self.peaks, self.law)
        if not len(references):
            return 0.0
        bright = self.peaks.take(references, 0)
        residuals = accumulate_residuals(
            self.signal, self.record.running_sum, self.shape.table, self.allowances.misfit,
            bright, has_shoulder,
        )  # fmt: skip
        if self.given.shape:
            self.shape = learn_misfit(self.shape, residuals)
            return 0.0
        self.shape, steps, self.wings = learn_local_shapes(
            self.shape, residuals, bright, self.background
        )
        positions = self.shape.positions if self.shape.local else np.zeros(1)
        scales = np.array([step.scale for step in steps]).T.copy()
        rescale(self.peaks, positions, scales)
        self.peaks = in_order(self.peaks)
        if not self.given.width:
            stretch = np.interp(self.law.knots, positions, np.log(scales[1]))
            self.law = self.law._replace(log_width=self.law.log_width + stretch)
        return sum(step.size for step in steps) / len(steps)

    def has_sharp_flank(self) -> bool:
        return abs(self.shape.rise - 0.5) > 0.5 - SHARP

    def rebin(self) -> None:
        """A sharp flank holds most of what is known of an apex, so it calls for finer bins."""
        bin_scale = 1 - 2 * abs(self.shape.rise - 0.5) if self.has_sharp_flank() else 1.0
        wanted = self.law._replace(log_width=self.law.log_width + math.log(bin_scale))
        if np.abs(wanted.log_width - self.binned_for.log_width).mean() < REBIN:
            return
        self.bins, self.binned_for = bin_by_width(self.record, wanted), wanted
        if not self.given.background:
            self.background = on_new_bins(self.background, self.bins, bin_scale)
        self._start_on_bins()

    def _sweep(self, rules: Rules) -> None:
        fitted = [self.peaks[:0]]
        for table, peaks in self.shape.by_table(self.peaks):
            fitted.append(sweep(self.signal, table, self.law, peaks, self.anchors, rules))
        self.peaks = in_order(np.concatenate(fitted))

    def _add(self, peaks: Floats) -> None:
        if len(peaks):
            self._draw(peaks)
            self.peaks = in_order(np.concatenate([self.peaks, peaks]))

    def _draw(self, peaks: Floats) -> None:
        signal = self.signal
        self.shape.add_peaks(signal.peak_sum, signal.edges, signal.variance, peaks)

    def _rules(self, may_add: bool) -> Rules:
        self.false_peaks = self.given.false_peaks or usual_false_peaks(len(self.peaks))
        ratios = needed_ratios(self.false_peaks, self.law, len(self.peaks), self.knows_width)
        counted = self.noise.counted
        return Rules(*ratios, may_add, self.noise.sparse and not counted, counted)

    def _start_on_bins(self) -> None:
        peak_sum, misfit, self._mask = np.zeros((3, len(self.bins.sums)))
        self._lay_background(peak_sum, misfit)

    def _lay_background(self, peak_sum: Floats, misfit: Floats) -> None:
        (knots, level, error), edges, noise = self.background, self.bins.edges, self.noise
        fine_knots, fine = refined(self.background)
        sums = bin_sums(edges, fine_knots, fine)
        if noise.counted and fine.min() * noise.gain >= noise.floor[0]:
            variance = sums if noise.gain == 1 else noise.gain * sums
        else:
            variance = bin_sums(edges, knots, noise.variance(knots, level))
        self.signal = Signal(*self.bins, sums, variance, peak_sum, misfit, noise.gain, knots, error)
