"""All that is reported of the finished model, still as arrays and in array positions."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interpolate, needed_knots, with_knots
from tofpeak.numerics.rows import column_of, values_where
from tofpeak.peaks.joint.given import Polyline, has_background
from tofpeak.peaks.joint.model import Model, lost_summits
from tofpeak.peaks.joint.report.goodness import unexplained_signal
from tofpeak.peaks.joint.report.humps import measure_humps
from tofpeak.peaks.joint.report.measurements import measure_peaks
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.signal_model.background.estimate import refined
from tofpeak.signal_model.background.humps import hump_level
from tofpeak.signal_model.components import APEX, LOG_WIDTH, split_off_pedestals
from tofpeak.signal_model.noise.analog import correlation_length
from tofpeak.signal_model.noise.model import background_noise
from tofpeak.signal_model.shape.model import add_shaped_rates
from tofpeak.signal_model.shape.stored import ThinnedShape, thin_shape
from tofpeak.types.base import Floats, Ints

CURVE_TOLERANCE = 0.2  # of the noise over a FWHM: how closely the stored background is kept
UNDERSAMPLED = 2.0  # points to a FWHM
_AROUND = np.linspace(-4, 4, 65)  # in FWHM: the knots that draw a pedestal


class NoiseFindings(NamedTuple):
    """For single channels, as in `NoiseModel`."""

    counted: bool
    gain: float
    offset: float
    floor: float
    correlation_length: float
    background_variance: Polyline


class Findings(NamedTuple):
    measures: Floats
    flags: Ints
    background: Polyline
    humps: Floats
    noise: NoiseFindings
    shape: ThinnedShape
    width: Polyline
    fwhm_scatter: float
    false_peaks: float
    unexplained: float  # the residual's area beyond the noise
    misfits: Floats  # where the fit misses the data, the worst first
    clipped: int
    knows_width: bool
    is_undersampled: bool


@kernel
def sum_up(model: Model) -> Findings:
    (peaks, pedestals), law = split_off_pedestals(model.peaks), model.law
    measures, flags = measure_peaks(model, peaks)
    variance = background_noise(model.noise, model.background.knots, model.background.level)
    background, humps = _background(model, pedestals, variance)
    unexplained, places = unexplained_signal(model.signal, law)
    narrow = (column_of(model.peaks, LOG_WIDTH) < math.log(UNDERSAMPLED)).sum()
    return Findings(
        measures, flags, background, humps, _noise(model, variance), thin_shape(model.shape),
        (law.knots, np.exp(law.log_width)), min(law.scatter, 1.0), model.false_peaks, unexplained,
        np.concatenate((column_of(lost_summits(model), summit.APEX), places)),
        len(model.record.clipped), model.knows_width, 2 * narrow > len(model.peaks),
    )  # fmt: skip


@kernel
def _background(model: Model, pedestals: Floats, noise: Floats) -> tuple[Polyline, Floats]:
    """The level with the fitted pedestals, and the humps that stand above its baseline."""
    (cells, level, variance), law = model.background, model.law
    knots, fine = refined(model.background)
    if len(pedestals):
        more = with_knots(knots, _around(pedestals, model.record.channels - 1.0))
        knots, fine = more, interpolate(knots, fine, more)
        add_shaped_rates(model.shape, fine, knots, pedestals)
    baseline = level if has_background(model.given) else level - hump_level(level)
    sigma, tolerance = interpolate(law.knots, law.log_width, cells), np.empty(len(cells))
    for n in range(len(cells)):  # from ln FWHM to the noise over a FWHM
        width = math.exp(sigma[n])
        sigma[n] = math.sqrt(noise[n] * width + model.noise.gain**2) / width
        tolerance[n] = min(0.25 * math.sqrt(variance[n]), CURVE_TOLERANCE * sigma[n])
    above = fine - interpolate(cells, baseline, knots)
    humps = measure_humps(knots, above, interpolate(cells, sigma, knots))
    return _thinned(knots, fine, interpolate(cells, tolerance, knots)), humps


@kernel
def _around(pedestals: Floats, last: float) -> Floats:
    knots = np.empty(len(pedestals) * len(_AROUND))
    for n in range(len(knots)):
        p, i = divmod(n, len(_AROUND))
        place = pedestals[p, APEX] + math.exp(pedestals[p, LOG_WIDTH]) * _AROUND[i]
        knots[n] = min(max(place, 0.0), last)
    return knots


@kernel
def _noise(model: Model, of_sums: Floats) -> NoiseFindings:
    noise, (knots, level, _) = model.noise, model.background
    if noise.counted:
        return NoiseFindings(True, noise.gain, 0.0, 0.0, 1.0, (knots[:0], level[:0]))
    length = correlation_length(model.record, model.signal)
    variance, gain = of_sums / length, noise.gain / length
    floor = variance.min()
    offset = (level.sum() - (variance.sum() - len(level) * floor) / gain) / len(level)
    curve = _thinned(knots, variance, 0.03 * variance)
    return NoiseFindings(False, gain, offset, floor, length, curve)


@kernel
def _thinned(knots: Floats, values: Floats, tolerance: Floats) -> Polyline:
    is_needed = needed_knots(knots, values, tolerance)
    return values_where(knots, is_needed), values_where(values, is_needed)
