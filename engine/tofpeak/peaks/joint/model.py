"""The model of one spectrum so far."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums
from tofpeak.numerics.rows import rows_where
from tofpeak.numerics.structures import structure
from tofpeak.peaks.joint.given import Given, has_background
from tofpeak.peaks.joint.search.anchors import CERTAIN, choose_anchors, is_lost, scoring
from tofpeak.signal_model.background.estimate import (
    Background,
    fixed_background,
    refined,
    rough_background,
)
from tofpeak.signal_model.bins import Bins, bin_by_width
from tofpeak.signal_model.components import COLUMNS
from tofpeak.signal_model.noise.model import Noise, background_noise
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.shape.allowances import Allowances
from tofpeak.signal_model.shape.model import Shape
from tofpeak.signal_model.shape.wings import Wings
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Floats


@structure
class Model:
    record: Record
    given: Given
    knows_width: bool
    summits: Floats
    anchors: Floats
    noise: Noise
    law: WidthLaw
    shape: Shape
    wings: Wings
    allowances: Allowances
    background: Background
    peaks: Floats
    false_peaks: float
    binned_for: Floats  # ln FWHM at the law's knots
    signal: Signal
    mask: Floats  # how much of each bin could be peak that the model has wrong


@kernel
def new_model(
    record: Record,
    given: Given,
    noise: Noise,
    law: WidthLaw,
    shape: Shape,
    summits: Floats,
    knows_width: bool,
) -> Model:
    """One with no peaks yet."""
    bins = bin_by_width(record, law)
    if has_background(given):
        background = fixed_background(given.background[0], given.background[1], noise.floor.min())
    else:
        background = rough_background(bins)
    return Model(
        record, given, knows_width, summits, choose_anchors(summits, law), noise, law, shape,
        Wings((np.inf, np.inf), 0.0, 0.0), Allowances(np.empty((0, 2)), np.empty((0, 2))),
        background, np.empty((0, COLUMNS)), 0.0, law.log_width,
        empty_signal(bins, background, noise), np.empty(len(bins.sums)),
    )  # fmt: skip


@kernel
def empty_signal(bins: Bins, background: Background, noise: Noise) -> Signal:
    """With the background, and no peaks."""
    return _laid(bins, background, noise, np.zeros(len(bins.sums)), np.zeros(len(bins.sums)))


@kernel
def lay_background(model: Model) -> None:
    """Bring the signal up to date with the background and the noise."""
    signal = model.signal
    bins = Bins(signal.edges, signal.sums, signal.weight)
    model.signal = _laid(bins, model.background, model.noise, signal.peak_sum, signal.misfit)


@kernel
def lost_summits(model: Model) -> Floats:
    """Those that are significant, and have no peak on them."""
    return scoring(rows_where(model.anchors, is_lost(model.anchors, model.peaks)), CERTAIN)


@kernel
def _laid(
    bins: Bins, background: Background, noise: Noise, peak_sum: Floats, misfit: Floats
) -> Signal:
    (edges, sums, weight), (knots, level, error) = bins, background
    fine_knots, fine = refined(background)
    in_bins = bin_sums(edges, fine_knots, fine)
    if noise.counted and fine.min() * noise.gain >= noise.floor[0]:
        variance = in_bins if noise.gain == 1 else noise.gain * in_bins
    else:
        variance = bin_sums(edges, knots, background_noise(noise, knots, level))
    return Signal(
        edges, sums, weight, in_bins, variance, peak_sum, misfit, noise.gain, knots, error
    )
