"""A model to start from: the kind of noise, a width law, and the prominent peaks."""

import numpy as np

from tofpeak.peaks.joint.given import Given
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.search.anchors import CLEAR, LIKELY, scoring
from tofpeak.peaks.joint.search.summits import SCORE, WIDTH, find_summits, sharpest_views
from tofpeak.signal_model.noise.analog import rough_analog_noise
from tofpeak.signal_model.noise.model import counting_noise, find_ion_size
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.width.law import WidthLaw, fit_width_law, fixed_width_law
from tofpeak.types.base import Floats

FAINT = 4.5  # tried for a hint of the width if no summit is significant
SOME_WIDTH = 16.0  # in channels, for a record with no hint of a peak


def first_model(record: Record, given: Given) -> Model:
    noise = given.noise
    if noise is None and not given.is_analog and (ion_size := find_ion_size(record)):
        noise = counting_noise(record, ion_size)
    ion_size = noise.gain if noise and noise.counted else None
    summits = find_summits(record, ion_size, CLEAR if ion_size else LIKELY)
    has_peaks = len(scoring(summits, CLEAR)) > 0
    summits = summits if has_peaks else summits[:0]
    if given.width:
        law = fixed_width_law(*given.width, given.fwhm_scatter)
    elif has_peaks:
        law = _law_of_summits(len(record), sharpest_views(scoring(summits, CLEAR)))
    else:
        law = _guessed_law(record, ion_size)
    noise = noise or rough_analog_noise(record, law)
    knows_width = bool(given.width or has_peaks)
    return Model(record, given, noise, law, None, summits, knows_width)


def _law_of_summits(channels: int, summits: Floats) -> WidthLaw:
    """A summit on the flank of another shows only its tip, and so tells less of its width."""
    apex, width, height, prominence, score, _ = summits.T.copy()
    variance = (2 / score) ** 2 + 0.05**2 + (0.5 * (1 - prominence / height)) ** 2
    return fit_width_law(channels, apex, np.log(width), variance, True)


def _guessed_law(record: Record, ion_size: float | None) -> WidthLaw:
    channels, hints = len(record), find_summits(record, ion_size, FAINT)
    width = usual = min(SOME_WIDTH, channels / 8)
    if len(hints):
        width = hints[hints[:, SCORE].argmax(), WIDTH]
        width = min(width, max(channels / 200, 2 * SOME_WIDTH))  # or it is the top of a hump
        width = width if ion_size else max(width, usual)  # or it is the amplifier's correlation
    return fit_width_law(channels, np.array([channels / 2]), np.log([width]), np.ones(1), False)
