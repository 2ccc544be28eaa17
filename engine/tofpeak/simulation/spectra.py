"""Simulated spectra with known peaks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from tofpeak.simulation.line_shapes import REACH, ShapeName, named_line_shape
from tofpeak.types.base import Floats
from tofpeak.types.spectrum import Spectrum


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """A time-of-flight analyser and its detector. Pairs give the record's start and its end."""

    channels: int = 20_000
    """The number of time channels."""
    mz_range: tuple[float, float] = (10.0, 400.0)
    """The m/z of the first and the last channel."""
    line_shape: ShapeName = "tailed"
    """The profile of a peak."""
    fwhm_channels: tuple[float, float] = (8.0, 16.0)
    """The width of a peak, in channels."""
    fwhm_scatter: float = 0.05
    """Relative spread of the width from one peak to the next."""
    background: tuple[float, float] = (2.0, 0.2)
    """Ions a channel; it decays exponentially from the first value towards the second."""
    gain: float | None = None
    """Mean intensity that an ion gives an analog detector. None counts ions."""
    offset: float = 100.0
    """What an analog detector reads with no ions."""
    electronic_noise: float = 5.0
    """Standard deviation of an analog detector with no ions."""
    correlation: float = 0.4
    """Lag-1 correlation that an analog detector's amplifier gives its noise."""
    last_line_shape: ShapeName | None = None
    """The shape at the record's end, into which `line_shape` gradually turns."""
    shape_scatter: float = 0.0
    """The most that one peak takes of a fronting or a long-tailed shape, as a share of its ions."""
    broadened: float = 0.0
    """The share of peaks that are 1.3 to 3 times as wide as the instrument's response."""
    pedestals: float = 0.0
    """The typical area of a hump under each peak, over the peak's own. Humps are 6 to 16 times as
    wide as the response, lie off centre, and differ in size by a factor of two or so."""
    ripple: tuple[float, float] = (0.0, 100.0)
    """A wave on the background: its amplitude as a share of that, and its period in channels."""
    smoothing: tuple[float, float] = (1.0, 1.0)
    """The channels over which an export has averaged the noise."""

    def mz(self, channel: ArrayLike) -> Floats:
        first, last = np.sqrt(self.mz_range)
        root: Floats = first + (last - first) * np.asarray(channel) / (self.channels - 1)
        return root * root

    def channel(self, mz: ArrayLike) -> Floats:
        first, last = np.sqrt(self.mz_range)
        return np.asarray((np.sqrt(mz) - first) / (last - first) * (self.channels - 1))

    def width(self, channel: Floats) -> Floats:
        return np.interp(channel, (0, self.channels - 1), self.fwhm_channels)


@dataclass(frozen=True, eq=False)
class SimulatedSpectrum:
    """A spectrum and its true peaks, in the units of a `PeakList`."""

    spectrum: Spectrum
    mz: Floats
    channel: Floats
    fwhm_channels: Floats
    area: Floats


def simulate_spectrum(
    instrument: Instrument | None = None,
    *,
    peaks: int | ArrayLike = 40,
    ions: ArrayLike | None = None,
    seed: int = 0,
) -> SimulatedSpectrum:
    """Simulate one spectrum. The same arguments always give the same one.

    `peaks` is a number of peaks to place at random, or their m/z. `ions` is the expected number
    of ions in each; left out, it is drawn between 100 and 100,000, evenly in the logarithm.
    """
    instrument, rng = instrument or Instrument(), np.random.default_rng(seed)
    if isinstance(peaks, int):
        apex = np.sort(rng.uniform(0.02, 0.98, peaks)) * instrument.channels
    else:
        apex = instrument.channel(peaks)
    drawn = 10 ** rng.uniform(2, 5, len(apex))
    area = drawn if ions is None else np.broadcast_to(np.asarray(ions, float), apex.shape)
    width = instrument.width(apex) * rng.lognormal(0, instrument.fwhm_scatter, len(apex))
    if instrument.broadened:
        is_broadened = rng.random(len(apex)) < instrument.broadened
        width = np.where(is_broadened, width * rng.uniform(1.3, 3, len(apex)), width)
    channel = np.arange(instrument.channels, dtype=float)
    rate = _irregular_ions(instrument, apex, width, area, rng)
    intensity = _smoothed(instrument, _detect(instrument, rate, rng), rate)
    spectrum = Spectrum(intensity, channel, instrument.mz(channel), name=f"simulated-{seed}")
    return SimulatedSpectrum(
        spectrum, instrument.mz(apex), apex, width, area * (instrument.gain or 1)
    )


def expected_ions(instrument: Instrument, apex: Floats, width: Floats, area: Floats) -> Floats:
    """The mean number of ions in each channel: the background, and each peak's share."""
    first, last = instrument.background
    rate = last + (first - last) * np.exp(np.linspace(0, -5, instrument.channels))
    rate *= 1 + instrument.ripple[0] * np.sin(
        np.arange(len(rate)) * math.tau / instrument.ripple[1]
    )
    late = apex / instrument.channels if instrument.last_line_shape else 0.0
    _add_peaks(rate, instrument.line_shape, apex, width, area * (1 - late))
    if instrument.last_line_shape:
        _add_peaks(rate, instrument.last_line_shape, apex, width, area * late)
    return rate


def _irregular_ions(
    instrument: Instrument, apex: Floats, width: Floats, area: Floats, rng: np.random.Generator
) -> Floats:
    """`expected_ions`, with what differs at random from one peak to the next."""
    count = len(apex)
    if instrument.shape_scatter:
        skew = instrument.shape_scatter * rng.uniform(-1, 1, count)
        rate = expected_ions(instrument, apex, width, area * (1 - np.abs(skew)))
        _add_peaks(rate, "fronting", apex, width, area * np.maximum(-skew, 0))
        _add_peaks(rate, "long_tailed", apex, width, area * np.maximum(skew, 0))
    else:
        rate = expected_ions(instrument, apex, width, area)
    if instrument.pedestals:
        breadth = instrument.width(apex) * rng.uniform(6, 16, count)
        ions = area * instrument.pedestals * rng.lognormal(0, 0.7, count)
        _add_peaks(rate, "gaussian", apex + breadth * rng.normal(0, 0.15, count), breadth, ions)
    return rate


def _add_peaks(rate: Floats, shape: ShapeName, apex: Floats, width: Floats, area: Floats) -> None:
    offset, cumulative = named_line_shape(shape).running_integral()
    for centre, fwhm, ions in zip(apex, width, area, strict=True):
        start, stop = np.clip([centre - REACH * fwhm, centre + REACH * fwhm], 0, len(rate))
        edges = np.arange(int(start), int(stop) + 1) - 0.5
        shares = np.diff(np.interp((edges - centre) / fwhm, offset, cumulative))
        rate[int(start) : int(stop)] += ions * shares


def _smoothed(instrument: Instrument, reading: Floats, rate: Floats) -> Floats:
    """Only the noise is averaged, so that the true peaks stay as stated."""
    if max(instrument.smoothing) <= 1:
        return reading
    mean = rate if instrument.gain is None else instrument.offset + instrument.gain * rate
    edges, running = np.arange(len(rate) + 1), np.r_[0, np.cumsum(reading - mean)]
    window = np.linspace(*instrument.smoothing, len(rate)).round()
    starts = edges[:-1] - window // 2
    sums = np.interp(starts + window, edges, running) - np.interp(starts, edges, running)
    return np.asarray(mean + sums / window)


def _detect(instrument: Instrument, rate: Floats, rng: np.random.Generator) -> Floats:
    ions = rng.poisson(rate).astype(float)
    if instrument.gain is None:
        return ions
    rho = instrument.correlation
    charge = rng.gamma(3 * ions, instrument.gain / 3)  # pulse heights spread by 1/√3
    hiss = rng.normal(0, instrument.electronic_noise * np.sqrt((1 + rho) / (1 - rho)), len(rate))
    # Only the noise is passed through the amplifier, so that the true peaks stay as stated.
    mean = instrument.gain * rate
    noise = signal.lfilter([1 - rho], [1, -rho], charge + hiss - mean)
    reading: Floats = (instrument.offset + mean + noise).round()
    return reading if instrument.electronic_noise else reading.clip(instrument.offset)
