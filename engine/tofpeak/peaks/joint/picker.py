"""The outline of the default picker."""

import math

from tofpeak.numerics.jit import kernel
from tofpeak.peaks.assembly import no_peaks
from tofpeak.peaks.joint.first_guess import first_model
from tofpeak.peaks.joint.given import Given, read_given
from tofpeak.peaks.joint.model import Model, lost_summits
from tofpeak.peaks.joint.report.findings import Findings, sum_up
from tofpeak.peaks.joint.report.peak_list import report_peaks
from tofpeak.peaks.joint.search.blends import (
    explains_as_much,
    explains_more,
    gaussian_start,
    halved_start,
    may_be_gaussians,
    may_be_pairs,
)
from tofpeak.peaks.joint.steps import (
    bin_scale,
    fit_background,
    fit_noise,
    fit_peaks,
    fit_shape,
    fit_widths,
    rebin,
    search_peaks,
    take_back_broad_peaks,
)
from tofpeak.signal_model.noise.dead_time import correct_dead_time
from tofpeak.signal_model.record import Record, prepare_record
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

FEWEST_POINTS = 16  # for a peak, its flanks and some idea of the noise
# While the line shape is learnt, the background keeps out from under a Lorentzian of this height,
# round by round, in proportion to how well the peaks agree that they have wings.
FIRST_WINGS, UNKNOWN_WINGS = 3.0, (1.0, 0.3, 0.1, 0.1, 0.1)
HAS_WINGS = 0.1
LEARNT, SETTLED = 0.05, 0.012  # changes of the shape that end the learning, and the search
MOST_SEARCHES = 3


def pick_joint(spectrum: Spectrum, settings: JointSettings) -> PeakList:
    if len(spectrum) < FEWEST_POINTS:
        reason = f"A profile needs {FEWEST_POINTS} points to show a peak; this has {len(spectrum)}."
        return no_peaks(spectrum, settings, reason)
    record = prepare_record(spectrum.intensity)
    if record.is_flat:
        return no_peaks(spectrum, settings, "Every point has the same intensity.")
    record, settings, warnings = correct_dead_time(spectrum, record, settings)
    findings = _analyse(record, read_given(spectrum, record, settings))
    return report_peaks(spectrum, settings, findings, warnings)


@kernel
def _analyse(record: Record, given: Given) -> Findings:
    model = _fitted(first_model(record, given))
    if may_be_pairs(model):
        halved = _fitted(halved_start(model))
        model = halved if explains_more(halved, model) else model
    if may_be_gaussians(model):
        plain = _fitted(gaussian_start(model))
        model = plain if explains_as_much(plain, model) else model
    return sum_up(model)


@kernel
def _fitted(model: Model) -> Model:
    _learn_from_prominent_peaks(model)
    _search(model)
    return model


@kernel
def _learn_from_prominent_peaks(model: Model) -> None:
    """No peak is added yet: one put in a bright peak's tail would hide that tail for good."""
    fit_background(model, 0.0)
    fit_peaks(model)
    fit_widths(model)
    change = fit_shape(model)
    fit_noise(model)  # only now, or the first shape's misfit would be taken for noise
    if model.wings.height > HAS_WINGS:  # which the background has taken, and must give back
        fit_background(model, FIRST_WINGS * model.wings.height)
        change += fit_shape(model)
    rebin(model)
    last = 0.0
    for round_, wings in enumerate(UNKNOWN_WINGS):
        # Changes shrink geometrically, so the next is known; but a sharp flank creeps on.
        if change < LEARNT or (change**2 < LEARNT * last and bin_scale(model) == 1):
            break
        fit_background(model, wings * model.wings.height)
        fit_peaks(model)
        if round_ == 1:
            fit_noise(model)
        fit_widths(model)
        last, change = change, fit_shape(model)
        rebin(model)


@kernel
def _search(model: Model) -> None:
    """Add weak peaks and shoulders, and learn the rest again now that they no longer blur it."""
    change = math.inf
    for round_ in range(MOST_SEARCHES):
        fit_background(model, 0.0)
        search_peaks(model, round_ > 0)
        is_settled = change < SETTLED and not len(lost_summits(model))
        if is_settled or round_ == MOST_SEARCHES - 1:
            break
        if round_ == 0:
            fit_noise(model)
        fit_widths(model)
        change = fit_shape(model)
        if round_ == 0:
            take_back_broad_peaks(model)
