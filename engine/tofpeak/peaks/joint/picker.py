"""The outline of the default picker."""

from tofpeak.peaks.joint.blends import explains_more, halved_start
from tofpeak.peaks.joint.dead_time import correct_dead_time
from tofpeak.peaks.joint.first_guess import first_model
from tofpeak.peaks.joint.given import read_given
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.record import prepare_record
from tofpeak.peaks.joint.reporting import no_peaks, report_peaks
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

FEWEST_POINTS = 16  # for a peak, its flanks and some idea of the noise
# The wings that a peak may yet turn out to have, as the height of a Lorentzian, round by round.
# The background keeps out from under them until the line shape has had its chance to claim them.
UNKNOWN_WINGS = (0.5, 0.2, 0.0)
SEARCHES = 2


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
    return report_peaks(spectrum, settings, model, warnings)


def _fitted(model: Model) -> Model:
    _learn_from_prominent_peaks(model)
    _search(model)
    return model


def _learn_from_prominent_peaks(model: Model) -> None:
    """No peak is added yet: one put in a bright peak's tail would hide that tail for good."""
    model.fit_background()
    model.fit_shape(model.shape.unknown_wings)
    for round_, unknown_wings in enumerate(UNKNOWN_WINGS):
        model.fit_background()
        model.fit_peaks()
        if round_ != 1:
            model.fit_noise()
        model.fit_widths()
        model.fit_shape(unknown_wings)
        model.rebin()


def _search(model: Model) -> None:
    """Add weak peaks and shoulders, and learn the rest again now that they no longer blur it."""
    for round_ in range(SEARCHES):
        model.fit_background()
        model.search_peaks()
        if round_ == 0:
            model.fit_noise()
        model.fit_widths()
        model.fit_shape(0.0)
    model.fit_background()
    model.search_peaks()
