"""What the caller's settings fix, put into the picker's own terms."""

from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import inline_kernel
from tofpeak.signal_model.axes import on_axis
from tofpeak.signal_model.noise.analog import LEAST_GAIN
from tofpeak.signal_model.noise.model import Noise, counting_noise
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.shape.model import Shape, prior_shape
from tofpeak.signal_model.shape.stored import load_shape
from tofpeak.signal_model.width.law import NARROWEST
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum

Polyline = tuple[Floats, Floats]  # array positions, and the values there
_NO_CURVE: Polyline = np.empty(0), np.empty(0)
_NO_NOISE = Noise(False, 0.0, False, *_NO_CURVE, np.inf, False)


class Given(NamedTuple):
    """0, or a curve without knots, is for the picker to find."""

    false_peaks: float
    is_analog: bool
    noise: Noise
    width: Polyline
    fwhm_scatter: float
    shape: Shape  # or else the prior
    background: Polyline


@inline_kernel
def has_noise(given: Given) -> bool:
    return len(given.noise.knots) > 0


@inline_kernel
def has_width(given: Given) -> bool:
    return len(given.width[0]) > 0


@inline_kernel
def has_background(given: Given) -> bool:
    return len(given.background[0]) > 0


def read_given(spectrum: Spectrum, record: Record, settings: JointSettings) -> Given:
    width, shape, background = settings.fwhm_channels, settings.line_shape, settings.background
    return Given(
        false_peaks=float(settings.false_peaks or 0),
        is_analog=settings.noise == "analog",
        noise=_noise(spectrum, record, settings),
        width=_NO_CURVE if width is None else _width(spectrum, width),
        fwhm_scatter=float(settings.fwhm_scatter or 0),
        shape=prior_shape() if shape is None else load_shape(spectrum, shape),
        background=_NO_CURVE if background is None else _line(spectrum, background),
    )


def _line(spectrum: Spectrum, curve: Curve | float) -> Polyline:
    ends = np.array([0.0, len(spectrum) - 1])
    if not isinstance(curve, Curve):
        return ends, np.full(2, float(curve))
    position = np.interp(curve.channel, spectrum.channel, np.arange(len(spectrum)))
    knots = np.union1d(position, ends)
    return knots, curve.at(on_axis(spectrum.channel, knots)[0])


def _width(spectrum: Spectrum, fwhm_channels: Curve | float) -> Polyline:
    knots, width = _line(spectrum, fwhm_channels)
    points = width / on_axis(spectrum.channel, knots)[1]
    if points.min() < NARROWEST / 2 or points.max() > len(spectrum):
        raise InputError(
            f"fwhm_channels comes to between {points.min():.3g} and {points.max():.3g} points of a "
            f"spectrum that has {len(spectrum)}. Give it in units of `channel`, or leave it out."
        )
    return knots, points


def _noise(spectrum: Spectrum, record: Record, settings: JointSettings) -> Noise:
    given = settings.noise
    if given == "poisson" or (given is None and len(record.running_variance)):
        given = NoiseModel(kind="poisson")
    if not isinstance(given, NoiseModel):
        return _NO_NOISE
    if given.kind == "analog":
        return _analog(spectrum, record, given)
    if record.lowest < 0 or given.gain == 0:
        raise InputError(
            "Poisson noise needs a gain above 0 and no negative intensity. "
            "Set noise to analog, or leave it out."
        )
    return counting_noise(record.channels, float(given.gain))


def _analog(spectrum: Spectrum, record: Record, given: NoiseModel) -> Noise:
    knots, floor = _line(spectrum, given.background_variance or given.floor)
    floor = np.maximum(floor * given.correlation_length, record.least_variance)
    gain = max(given.gain * given.correlation_length, LEAST_GAIN * float(np.sqrt(floor.mean())))
    offset = np.inf if given.background_variance else given.offset
    return Noise(False, float(gain), record.is_sparse, knots, floor, float(offset), False)
