"""A model to start from: the kind of noise, a width law, and the prominent peaks."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from tofpeak.numerics.polyline import running_sum
from tofpeak.peaks.joint.given import Given
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.search.summits import Survey, survey_peaks
from tofpeak.signal_model.components import AREA, AREA_VARIANCE, new_peaks
from tofpeak.signal_model.noise.dispersion import STRETCH, dispersion
from tofpeak.signal_model.noise.model import Noise, counting_noise, find_ion_size
from tofpeak.signal_model.noise.variance_profile import rough_profile
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.shape.reference_peaks import LEAST_TEACHER
from tofpeak.signal_model.width.law import WidthLaw, fit_width_law, fixed_width_law
from tofpeak.types.base import Floats

PROMINENT, FAINT = 4.5, 3.0  # in σ over both flanks; the second is tried if the first finds nothing
SURE = 6.0  # noise alone does not reach this, at any scale
BLIP = 25.0  # a find this many times weaker than the best may be a lone ion's pulse
WIDTH_RANGE = (1 / 3, 3.0)  # of the law's; a find outside it is a spike or a hump
LATE_GROWTH = 1.25  # by which the dispersion may always grow when the box doubles
SOME_WIDTH = 16.0  # in channels, for a record with no hint of a peak
GAUSSIAN_AREA = 1.0645  # of a peak with unit height and FWHM


def first_model(record: Record, given: Given) -> Model:
    noise = given.noise
    if noise is None and not given.is_analog and (ion_size := find_ion_size(record)):
        noise = counting_noise(record, ion_size)
    if noise and noise.counted:
        gain = noise.gain
        survey = _survey(record, record.running_sum, lambda box: gain)
    else:
        rough, running_variance = _rough_analog_noise(record)
        noise = noise or rough
        survey = _survey(record, running_variance, _dispersion_by_box(record, running_variance))
    if given.width:
        law = fixed_width_law(*given.width, given.fwhm_scatter)
    else:
        law = _law(len(record), survey, noise.counted)
    knows_width = given.width is not None or bool((survey.score >= SURE).any())
    return Model(record, given, noise, law, _peaks(survey, law), knows_width)


def _survey(record: Record, running_variance: Floats, scale: Callable[[int], float]) -> Survey:
    survey = survey_peaks(record, running_variance, scale, PROMINENT)
    if len(survey.apex):
        return survey
    return survey_peaks(record, running_variance, scale, FAINT)


def _rough_analog_noise(record: Record) -> tuple[Noise, Floats]:
    """A first noise model, and a running sum that the variance of any stretch is in step with."""
    knots, floor = rough_profile(record.intensity, record.least_variance, record.is_sparse)
    sparse = record.is_sparse
    running = running_sum(knots, floor, len(record))
    floor *= max(1.0, dispersion(record.running_sum, running, 2, not sparse))  # 1 for NaN
    noise = Noise(False, 0.1 * math.sqrt(floor[len(floor) // 2]), sparse, knots, floor)
    return noise, record.running_sum if sparse else running


def _dispersion_by_box(record: Record, running_variance: Floats) -> Callable[[int], float]:
    """Correlation raises the dispersion ever more slowly with the box. A new rise is signal."""

    @cache
    def scale(box: int) -> float:
        if box > 1 and len(record) < STRETCH * box:
            return scale(box // 2)
        found = dispersion(record.running_sum, running_variance, box, not record.is_sparse)
        found = found if found > 1e-3 else 1.0
        if box < 8:
            return found
        return min(found, scale(box // 2) * max(scale(box // 2) / scale(box // 4), LATE_GROWTH))

    return scale


def _law(channels: int, survey: Survey, counted: bool) -> WidthLaw:
    if not len(survey.apex):
        width = np.log([min(SOME_WIDTH, channels / 8)])
        return fit_width_law(channels, np.array([channels / 2]), width, np.ones(1))
    best = survey.score.max()
    telling = survey.score >= (min(best / 2, max(SURE, best / BLIP)) if best >= SURE else best)
    variance = (2 / survey.score[telling]) ** 2 + 0.05**2
    width = survey.width[telling]
    if best < SURE and not counted:  # it is most likely the amplifier's correlation
        width = np.maximum(width, min(SOME_WIDTH, channels / 8))
    if best < LEAST_TEACHER:  # it may be the top of a hump, which the background must follow
        width = np.minimum(width, max(channels / 200, 2 * SOME_WIDTH))
    return fit_width_law(channels, survey.apex[telling], np.log(width), variance)


def _peaks(survey: Survey, law: WidthLaw) -> Floats:
    stray = survey.width / law.width(survey.apex)
    usual = (stray > WIDTH_RANGE[0]) & (stray < WIDTH_RANGE[1])
    apex, width, height, score = (column[usual] for column in survey)
    peaks = new_peaks(GAUSSIAN_AREA * height * width, apex, width)
    peaks[:, AREA_VARIANCE] = (peaks[:, AREA] / score) ** 2
    return peaks
