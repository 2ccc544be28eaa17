"""All that is believed about one spectrum so far, and the steps that each improve a part of it."""

import math
from dataclasses import replace

import numpy as np

from tofpeak.peaks.joint.analog_noise import measure_analog_noise
from tofpeak.peaks.joint.background import (
    Background,
    estimate_background,
    fixed_background,
    kept_positive,
    on_new_bins,
    rough_background,
)
from tofpeak.peaks.joint.bins import bin_by_width
from tofpeak.peaks.joint.candidates import find_candidates
from tofpeak.peaks.joint.given import Given
from tofpeak.peaks.joint.noise import Noise
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH, in_order, is_propped, significance
from tofpeak.peaks.joint.profile import draw_peaks
from tofpeak.peaks.joint.record import Record
from tofpeak.peaks.joint.selection import Rules
from tofpeak.peaks.joint.shape_evidence import gather
from tofpeak.peaks.joint.shapes import learn_misfit, learn_shape, prior_shape
from tofpeak.peaks.joint.signal import Signal, build_signal
from tofpeak.peaks.joint.sweep import sweep
from tofpeak.peaks.joint.thresholds import needed_ratios, usual_false_peaks
from tofpeak.peaks.joint.widths import WidthLaw, refit_scatter, refit_width_law, with_scatter
from tofpeak.types.base import Floats

TEACHERS = 64  # the brightest peaks, which hold nearly all that is known of the shape
LEAST_TEACHER = 8.0  # in σ; a weaker peak owes its looks to the noise that got it noticed
ODD_WIDTH = 0.5  # in ln FWHM from the law; such a peak is a blend or a spike, and teaches nothing
REBIN = 0.3  # the change in ln FWHM after which the bins no longer suit the peaks


class Model:
    """A step leaves alone whatever the caller has given."""

    def __init__(
        self,
        record: Record,
        given: Given,
        noise: Noise,
        law: WidthLaw,
        peaks: Floats,
        knows_width: bool,
    ) -> None:
        self.record, self.given, self.noise, self.knows_width = record, given, noise, knows_width
        self.law = self.binned_for = law
        self.peaks, self.shape = peaks, given.shape or prior_shape()
        self.bins = bin_by_width(record, law)
        self.background: Background = (
            fixed_background(*given.background, noise.floor.min())
            if given.background
            else rough_background(self.bins)
        )
        self.signal = self._signal()

    def fit_background(self) -> None:
        if not self.given.background:
            found = estimate_background(
                self.bins,
                self.background,
                self.signal.variance,
                self._draw(self.shape.table),
                self._draw(self.shape.cover_table),
                self.noise.gain,
            )
            self.background = kept_positive(found) if self.noise.sparse else found
        self.signal = self._signal()

    def fit_peaks(self) -> None:
        self._sweep(self._rules(may_add=False))

    def search_peaks(self) -> None:
        signal, rules = self.signal, self._rules(may_add=True)
        found = find_candidates(signal, self.law, self.peaks, rules.alone)
        signal.peak_sum[:] += draw_peaks(signal.edges, signal.variance, self.shape.table, found)
        self.peaks = in_order(np.concatenate([self.peaks, found]))
        self._sweep(rules)

    def fit_noise(self) -> None:
        if self.noise.counted or self.given.noise:
            return
        narrowest = math.exp(self.law.log_width.min())
        self.noise = measure_analog_noise(
            self.record, self.noise, self.background, self.signal, self.shape.table, self.peaks,
            narrowest,
        )  # fmt: skip
        self.signal = self._signal()

    def fit_widths(self) -> None:
        if self.given.width:
            self.law = refit_scatter(self.law, self.peaks)
        else:
            self.law = refit_width_law(len(self.record), self.law, self.peaks)
        if self.given.width_scatter:
            self.law = with_scatter(self.law, self.given.width_scatter)

    def fit_shape(self, unknown_wings: float) -> None:
        stray = self.peaks[:, LOG_WIDTH] - np.log(self.law.width(self.peaks[:, APEX]))
        z = significance(self.peaks) * (np.abs(stray) < ODD_WIDTH)
        brightest = np.argsort(-z)[:TEACHERS]
        brightest = brightest[z[brightest] > LEAST_TEACHER]
        teachers, propped = self.peaks[brightest], is_propped(self.peaks)[brightest]
        if not len(teachers):
            self.shape = replace(self.shape, unknown_wings=0.0)
            return
        table, claim_table = self.shape.table, self.shape.claim_table
        evidence = gather(
            self.signal, self.record.running_sum, self.noise.gain, table, claim_table,
            self._draw(claim_table), teachers, propped,
        )  # fmt: skip
        if self.given.shape:
            self.shape = learn_misfit(self.shape, evidence)
            return
        self.shape, gauge = learn_shape(self.shape, evidence, unknown_wings)
        self.peaks[:, APEX] += gauge.apex * np.exp(self.peaks[:, LOG_WIDTH])
        self.peaks[:, LOG_WIDTH] += math.log(gauge.width)
        self.peaks[:, AREA] *= gauge.area
        if not self.given.width:
            self.law = self.law._replace(log_width=self.law.log_width + math.log(gauge.width))

    def rebin(self) -> None:
        if np.abs(self.law.log_width - self.binned_for.log_width).max() < REBIN:
            return
        self.bins, self.binned_for = bin_by_width(self.record, self.law), self.law
        if not self.given.background:
            self.background = on_new_bins(self.background, self.bins)
        self.signal = self._signal()

    def _sweep(self, rules: Rules) -> None:
        self.peaks = in_order(sweep(self.signal, self.shape.table, self.law, self.peaks, rules))

    def _rules(self, may_add: bool) -> Rules:
        self.false_peaks = self.given.false_peaks or usual_false_peaks(len(self.peaks))
        alone, beside = needed_ratios(self.false_peaks, self.law, len(self.peaks), self.knows_width)
        return Rules(alone, beside, may_add, uneven_pulses=not self.noise.counted)

    def _draw(self, table: Floats) -> Floats:
        return draw_peaks(self.bins.edges, self.signal.variance, table, self.peaks)

    def _signal(self) -> Signal:
        background, shape = self.background, self.shape
        variance = self.noise.variance(background.knots, background.level)
        return build_signal(
            self.bins, background, variance, self.noise.gain, shape.table, shape.misfit_table,
            self.peaks, shape.strain,
        )  # fmt: skip
