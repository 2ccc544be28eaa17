"""A model to start from: the kind of noise, a width law, and the prominent peaks."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.rows import column_of, ordered_by
from tofpeak.peaks.joint.given import Given, has_noise, has_width
from tofpeak.peaks.joint.model import Model, new_model
from tofpeak.peaks.joint.search.anchors import CLEAR, LIKELY, peaks_on, scoring
from tofpeak.peaks.joint.search.summits import (
    APEX,
    HEIGHT,
    PROMINENCE,
    SCORE,
    WIDTH,
    find_summits,
    sharpest_views,
)
from tofpeak.signal_model.noise.analog import rough_analog_noise
from tofpeak.signal_model.noise.model import counting_noise, find_ion_size
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.width.law import WidthLaw, fit_width_law, fixed_width_law
from tofpeak.types.base import Floats

FAINT = 4.5  # tried for a hint of the width if no summit is significant
SOME_WIDTH = 16.0  # in channels, for a record with no hint of a peak


@kernel
def first_model(record: Record, given: Given) -> Model:
    ion_size = given.noise.gain if given.noise.counted else 0.0
    if not (has_noise(given) or given.is_analog):
        ion_size = find_ion_size(record)
    summits = find_summits(record, ion_size, CLEAR if ion_size else LIKELY)
    clear = scoring(summits, CLEAR)
    if has_width(given):
        law = fixed_width_law(given.width[0], given.width[1], given.fwhm_scatter)
    elif len(clear):
        law = _law_of_summits(record.channels, sharpest_views(clear))
    else:
        law = _guessed_law(record, ion_size)
    if has_noise(given):
        noise = given.noise
    elif ion_size:
        noise = counting_noise(record.channels, ion_size)
    else:
        noise = rough_analog_noise(record, law)
    summits, knows_width = summits if len(clear) else clear, has_width(given) or len(clear) > 0
    model = new_model(record, given, noise, law, given.shape, summits, knows_width)
    model.peaks = peaks_on(scoring(model.anchors, CLEAR))
    return model


@kernel
def _law_of_summits(channels: int, summits: Floats) -> WidthLaw:
    """A summit on the flank of another shows only its tip, and so tells less of its width."""
    log_width, variance = np.empty(len(summits)), np.empty(len(summits))
    for n, row in enumerate(summits):
        log_width[n], hidden = math.log(row[WIDTH]), 1 - row[PROMINENCE] / row[HEIGHT]
        variance[n] = (2 / row[SCORE]) ** 2 + 0.05**2 + (0.5 * hidden) ** 2
    return fit_width_law(channels, column_of(summits, APEX), log_width, variance, True)


@kernel
def _guessed_law(record: Record, ion_size: float) -> WidthLaw:
    channels, hints = record.channels, find_summits(record, ion_size, FAINT)
    width = usual = min(SOME_WIDTH, channels / 8)
    if len(hints):
        width = ordered_by(hints, SCORE)[-1, WIDTH]
        width = min(width, max(channels / 200, 2 * SOME_WIDTH))  # or it is the top of a hump
        width = width if ion_size else max(width, usual)  # or it is the amplifier's correlation
    apex, log_width = np.full(1, channels / 2), np.full(1, math.log(width))
    return fit_width_law(channels, apex, log_width, np.ones(1), False)
