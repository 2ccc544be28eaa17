"""Simulated images with known ions, shifts and components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tofpeak.imaging.sparse import from_entries, make_image
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.spectra import Instrument, expected_ions, simulate_spectrum
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.imaging.image import Image

IMAGING_INSTRUMENT = Instrument(
    channels=60_000,
    mz_range=(10.0, 200.0),
    line_shape="gaussian",
    fwhm_channels=(6.0, 12.0),
    background=(0.5, 0.5),
)
"""Resolves m/Δm of about 3,000 at m/z 145. Its background is that of the whole image."""


@dataclass(frozen=True, eq=False)
class Ion:
    """One kind of ion, and the number of them expected in each pixel [y, x]."""

    mz: float
    abundance: Floats
    depth: Floats | None = None
    """How they are shared among the layers. Left out, evenly."""


@dataclass(frozen=True, eq=False)
class SimulatedImage:
    """An image, the ions of each kind that each pixel received, and how late they flew."""

    image: Image
    mz: Floats
    counts: NDArray[np.int32]
    delay: Floats


def simulate_image(
    ions: Sequence[Ion],
    instrument: Instrument = IMAGING_INSTRUMENT,
    *,
    delay: Floats | None = None,
    layers: int = 1,
    seed: int = 0,
) -> SimulatedImage:
    """Draw every ion's arrival. `delay[y, x]` lengthens a pixel's flight times by that share."""
    rng, shape = np.random.default_rng(seed), ions[0].abundance.shape
    delay = np.zeros(shape) if delay is None else delay
    counts = np.array([rng.poisson(ion.abundance).astype(np.int32) for ion in ions])
    events = [
        _arrivals(instrument, ion.mz, count, delay, rng)
        for ion, count in zip(ions, counts, strict=True)
    ]
    events.append(_background(instrument, delay.size, rng))
    if layers > 1:
        for (pixel, _), depth in zip(events, [*(ion.depth for ion in ions), None], strict=True):
            share = None if depth is None else depth / depth.sum()
            pixel[:] = pixel * layers + rng.choice(layers, len(pixel), p=share)
    voxel, index = (np.concatenate(part) for part in zip(*events, strict=True))
    del events
    matrix = from_entries(voxel, index, None, (delay.size * layers, instrument.channels))
    channel = np.arange(instrument.channels, dtype=float)
    z = np.arange(float(layers)) if layers > 1 else None
    image = make_image(matrix, np.ones(shape, bool), channel, instrument.mz(channel), z=z)
    return SimulatedImage(image, np.array([ion.mz for ion in ions]), counts, delay)


def droplets(
    side: int = 96, *, ions: float = 20.0, shift: float = 1.0, seed: int = 0, layers: int = 1
) -> SimulatedImage:
    """Two domed droplets of an ionic liquid on silver, as in Spencer's thesis.

    Each droplet pixel gives about `ions` of PF₆⁻ (m/z 145) and a third as many of F⁻ (19). A
    `shift` of 1 widens the first about 6-fold and splits it in two; 0 is a flat sample. Over
    several `layers`, the liquid fades as it is sputtered away.
    """
    y, x = (np.indices((side, side)) + 0.5) / side
    domes = [1 - ((x - cx) ** 2 + (y - cy) ** 2) / 0.22**2 for cx, cy in ((0.3, 0.3), (0.7, 0.72))]
    first, second = (dome > 0 for dome in domes)
    liquid = (first | second).astype(float)
    # In widths of the PF₆⁻ peak: a step between the droplets, their domes, and a tilt.
    late = first * (1.6 * domes[0] + 2 * (y - 0.3)) + second * (4.2 + 1.6 * domes[1])
    delay = shift * late * _relative_width(IMAGING_INSTRUMENT, 144.964)
    fading = np.exp(-np.linspace(0, 2, layers))
    kinds = [
        Ion(18.998, ions / 3 * liquid, fading),
        Ion(106.905, ions / 2 * (1 - liquid)),
        Ion(108.905, ions / 2.2 * (1 - liquid)),
        Ion(144.964, ions * liquid, fading),
    ]
    return simulate_image(kinds, delay=delay, layers=layers, seed=seed)


def metal_pad(
    pad: Bools,
    *,
    ions: float = 300.0,
    resolution: float = 3000.0,
    everywhere: float = 0.1,
    delay: Floats | None = None,
    seed: int = 0,
) -> SimulatedImage:
    """Metals where `pad[y, x]` is true, and a polymer elsewhere, with ions of the same unit masses.

    Of a pixel's `ions`, the share `everywhere` is H⁺ and Na⁺, which come from both.
    """
    rng, first, last = np.random.default_rng([seed, 1]), 0.5, 72.0
    instrument = replace(IMAGING_INSTRUMENT, channels=int(16 * resolution), mz_range=(first, last))
    flight = np.array([0, instrument.channels - 1]) - instrument.channel(0)
    early, late = flight / (2 * resolution)
    instrument = replace(instrument, fwhm_channels=(early, late), background=(0.01, 0.01))
    materials = (
        ((1.0073, 22.9892), everywhere * np.ones(pad.shape)),
        ((26.981, 27.9764, 38.9632, 39.962, 51.94, 54.9375, 55.9344), (1 - everywhere) * pad),
        (
            (15.0229, 27.0229, 28.0308, 29.0386, 39.0229, 41.0386, 43.0542, 55.0542, 56.062),
            (1 - everywhere) * np.where(pad, 0.05, 1),
        ),
    )
    kinds = [
        Ion(mz, ions * share * where)
        for masses, where in materials
        for mz, share in zip(masses, rng.dirichlet(np.full(len(masses), 4)), strict=True)
    ]
    return simulate_image(kinds, instrument, delay=delay, seed=seed)


def analog_section(
    instrument: Instrument,
    mz: Floats,
    ions: Floats,
    *,
    baseline: Floats,
    delay: Floats | None = None,
    seed: int = 0,
) -> Image:
    """A profile at each pixel: `ions[peak, y, x]`, on the background times `baseline[y, x]`."""
    spectra = [
        simulate_spectrum(
            replace(instrument, background=tuple(level * np.array(instrument.background))),
            peaks=mz * (1 + (0 if delay is None else delay.flat[number])) ** 2,
            ions=own,
            seed=seed * baseline.size + number,
        ).spectrum
        for number, (level, own) in enumerate(
            zip(baseline.flat, ions.reshape(len(mz), -1).T, strict=True)
        )
    ]
    matrix = sparse.csr_array([spectrum.intensity for spectrum in spectra])
    return make_image(matrix, np.ones(baseline.shape, bool), spectra[0].channel, spectra[0].mz)


def overlapping_pair(
    side: int = 64, *, ions: float = 5.0, apart: float = 1.25, mixed: bool = False, seed: int = 0
) -> SimulatedImage:
    """Moore's model: two peaks `apart` FWHM from each other, the second 0.6 times as bright.

    The first lives on the left and the second on the right, or if `mixed` both everywhere.
    """
    left = np.broadcast_to(np.arange(side) < side // 2, (side, side)).astype(float)
    maps = (np.ones_like(left),) * 2 if mixed else (left, 1 - left)
    second = 100 * (1 + apart * _relative_width(IMAGING_INSTRUMENT, 100)) ** 2
    return simulate_image([Ion(100, ions * maps[0]), Ion(second, 0.6 * ions * maps[1])], seed=seed)


def valley_maps(pair: SimulatedImage) -> Floats:
    """The two ion images that a cut at the lowest channel between the peaks gives."""
    image, (first, second) = pair.image, pair.mz
    both, between = image.mz_window(first - 0.1, second + 0.1), image.mz_window(first, second)
    valley = between.start + int(image.channel_totals[between].argmin())
    windows = slice(both.start, valley), slice(valley, both.stop)
    return np.array([image.ion_image(window) for window in windows])


def separated_maps(cube: Image, mz: Floats) -> Floats:
    """The ion images of a separated image's peaks nearest to the given m/z."""
    assert cube.mz is not None
    nearest = np.abs(cube.mz - mz[:, None]).argmin(axis=1)
    return np.array([cube.ion_image(slice(peak, peak + 1)) for peak in nearest])


def misassigned(maps: Floats) -> float:
    """The counts that two maps of an unmixed `overlapping_pair` put on the wrong side."""
    middle = maps.shape[2] // 2
    return float(maps[0, :, middle:].sum() + maps[1, :, :middle].sum())


def phase_maps(side: int) -> Floats:
    """Three materials [k, y, x] that each have a pure patch and blend between; they sum to 1."""
    y, x = (np.indices((side, side)) + 0.5) / side
    centres = (0.25, 0.3), (0.75, 0.35), (0.5, 0.8)
    weight = np.array([np.exp(-((x - cx) ** 2 + (y - cy) ** 2) / 0.06) for cx, cy in centres])
    return np.asarray(weight / weight.sum(axis=0))


def phase_spectra(peaks: int, seed: int = 0) -> Floats:
    """Three spectra [k, peak] that sum to 1. Each has about two thirds of the peaks."""
    rng = np.random.default_rng(seed)
    spectra = rng.lognormal(0, 1, (3, peaks)) * (rng.random((3, peaks)) < 2 / 3)
    return np.asarray(spectra / spectra.sum(axis=1, keepdims=True))


def three_phases(side: int = 64, *, peaks: int = 100, ions: float = 100.0, seed: int = 0) -> Image:
    """A cube at unit masses: `phase_maps` times `phase_spectra`, with `ions` in each pixel."""
    rng, spectra = np.random.default_rng([seed, 1]), ions * phase_spectra(peaks, seed)
    rows = [
        sparse.csr_array(rng.poisson(row @ spectra)) for row in phase_maps(side).T.swapaxes(0, 1)
    ]
    channel, present = np.arange(peaks, dtype=float), np.ones((side, side), bool)
    return make_image(sparse.vstack(rows), present, channel, channel + 1, centroided=True)


def region_labels(side: int) -> Ints:
    """Four regions [y, x]: two halves with a wavy border, a disc, and a thin diagonal band."""
    y, x = (np.indices((side, side)) + 0.5) / side
    labels: Ints = (x > 0.5 + 0.1 * np.sin(8 * y)).astype(np.int64)
    labels[np.hypot(x - 0.4, y - 0.3) < 0.18] = 2
    labels[np.abs(y - 0.95 + 0.35 * x) < 0.06] = 3
    return labels


def region_spectra(regions: int, peaks: int, contrast: float, seed: int = 0) -> Floats:
    """Spectra [region, peak] that sum to 1: a common one, each peak scaled by e^(± `contrast`)."""
    rng = np.random.default_rng(seed)
    spectra = rng.lognormal(0, 1, peaks) * rng.lognormal(0, contrast, (regions, peaks))
    return np.asarray(spectra / spectra.sum(axis=1, keepdims=True))


def peak_image(cube: NDArray[Any]) -> Image:
    """The image of intensities [y, x, peak] at unit masses."""
    channel, present = np.arange(float(cube.shape[2])), np.ones(cube.shape[:2], bool)
    matrix = sparse.csr_array(cube.reshape(-1, len(channel)))
    return make_image(matrix, present, channel, channel + 1, centroided=True)


def _relative_width(instrument: Instrument, mz: float) -> float:
    """A peak's FWHM as a share of its flight time."""
    apex = instrument.channel(mz)
    return float(instrument.width(apex) / (apex - instrument.channel(0)))


def _arrivals(
    instrument: Instrument,
    mz: float,
    counts: NDArray[np.int32],
    delay: Floats,
    rng: np.random.Generator,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    pixel = np.repeat(np.arange(counts.size, dtype=np.int32), counts.ravel())
    shape, apex = named_line_shape(instrument.line_shape), instrument.channel(mz)
    offset, density = np.array(shape.offset), np.array(shape.density)
    cumulative = np.r_[0, np.cumsum(np.diff(offset) * (density[1:] + density[:-1]) / 2)]
    spread = np.interp(rng.random(len(pixel)), cumulative, offset) * instrument.width(apex)
    late = delay.ravel()[pixel] * (apex - instrument.channel(0))
    index = np.rint(apex + spread + late).astype(np.int32)
    recorded = (index >= 0) & (index < instrument.channels)
    return pixel[recorded], index[recorded]


def _background(
    instrument: Instrument, pixels: int, rng: np.random.Generator
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    none = np.empty(0)
    counts = rng.poisson(expected_ions(instrument, none, none, none))
    index = np.repeat(np.arange(instrument.channels, dtype=np.int32), counts)
    return rng.integers(pixels, size=len(index), dtype=np.int32), index
