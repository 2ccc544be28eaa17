"""The outline of the default picker."""

import math

from tofpeak.peaks.assembly import no_peaks
from tofpeak.peaks.joint.first_guess import first_model
from tofpeak.peaks.joint.given import read_given
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.report.peak_list import report_peaks
from tofpeak.peaks.joint.search.blends import (
    explains_as_much,
    explains_more,
    gaussian_start,
    halved_start,
)
from tofpeak.signal_model.noise.dead_time import correct_dead_time
from tofpeak.signal_model.record import prepare_record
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
    model = _fitted(first_model(record, read_given(spectrum, record, settings)))
    if (halved := halved_start(model)) and explains_more(_fitted(halved), model):
        model = halved
    if (plain := gaussian_start(model)) and explains_as_much(_fitted(plain), model):
        model = plain
    return report_peaks(spectrum, settings, model, warnings)


def _fitted(model: Model) -> Model:
    _learn_from_prominent_peaks(model)
    _search(model)
    return model


def _learn_from_prominent_peaks(model: Model) -> None:
    """No peak is added yet: one put in a bright peak's tail would hide that tail for good."""
    model.fit_background(unknown_wings=0.0)
    model.fit_peaks()
    model.fit_widths()
    change = model.fit_shape()
    model.fit_noise()  # only now, or the first shape's misfit would be taken for noise
    if model.wings.height > HAS_WINGS:  # which the background has taken, and must give back
        model.fit_background(FIRST_WINGS * model.wings.height)
        change += model.fit_shape()
    model.rebin()
    last = 0.0
    for round_, wings in enumerate(UNKNOWN_WINGS):
        # Changes shrink geometrically, so the next is known; but a sharp flank creeps on.
        if change < LEARNT or (change**2 < LEARNT * last and not model.has_sharp_flank()):
            break
        model.fit_background(wings * model.wings.height)
        model.fit_peaks()
        if round_ == 1:
            model.fit_noise()
        model.fit_widths()
        last, change = change, model.fit_shape()
        model.rebin()


def _search(model: Model) -> None:
    """Add weak peaks and shoulders, and learn the rest again now that they no longer blur it."""
    change = math.inf
    for round_ in range(MOST_SEARCHES + 1):
        model.fit_background(unknown_wings=0.0)
        model.search_peaks()
        if round_ == MOST_SEARCHES or (change < SETTLED and not len(model.lost_summits())):
            break
        if round_ == 0:
            model.fit_noise()
        model.fit_widths()
        change = model.fit_shape()
        if round_ == 0:
            model.take_back_broad_peaks()
