"""Simulated studies: spectra of a few kinds of sample, with drift and spot-to-spot variation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.base import Floats
from tofpeak.types.spectrum import Spectrum

COMPONENTS = ("A", "B", "C")
SIMPLEX_DESIGN = np.array(
    [*np.eye(3), *(1 - np.eye(3)) / 2, np.full(3, 1 / 3), *(1 + 3 * np.eye(3)) / 6]
)
"""Chen's ten compositions: pure, half and half, all alike, and 4:1:1 (Chen 2005, table 5.1)."""
STATIC_SIMS = Instrument(
    channels=60_000, mz_range=(20.0, 400.0), fwhm_channels=(6.0, 12.0), background=(0.5, 0.1)
)


@dataclass(frozen=True, kw_only=True)
class Variation:
    """Standard deviations from one spot, or one spectrum, to the next."""

    shift_channels: float = 3.0
    """Of each spectrum's start time."""
    stretch: float = 1e-4
    """Of each spectrum's time scale, as the extraction voltage drifts."""
    brightness: float = 0.2
    """Of the logarithm of a spot's overall yield."""
    substrate: float = 0.2
    """Of the logarithm of a spot's substrate peaks, all together."""
    peak: float = 0.1
    """Of the logarithm of each peak in a spot, on its own."""


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    """Spectra with their metadata, the true m/z of the peaks, and each spectrum's true areas."""

    spectra: list[Spectrum]
    mz: Floats
    area: Floats

    @property
    def metadata(self) -> list[dict[str, Any]]:
        return [spectrum.metadata for spectrum in self.spectra]


def simulate_mixtures(
    spectra_each: int = 30,
    *,
    instrument: Instrument = STATIC_SIMS,
    variation: Variation | None = None,
    peaks: int = 150,
    seed: int = 0,
) -> SimulatedStudy:
    """Chen's design: three components on a substrate, in ten compositions, a spot to a spectrum.

    Each component has a third of the peaks, some in common, and its own yield. The metadata hold
    the true `fractions`, and for the pure samples the `component`.
    """
    rng, variation = np.random.default_rng(seed), variation or Variation()
    mz = _masses(instrument, peaks, rng)
    patterns = 10 ** rng.uniform(2, 4.5, (4, peaks)) * (rng.random((4, peaks)) < 1 / 3)
    pure, substrate = patterns[:3] * np.array([[1.0], [0.6], [1.5]]), patterns[3] / 2
    areas, metadata = [], []
    for number, fractions in enumerate(SIMPLEX_DESIGN):
        known = {"fractions": dict(zip(COMPONENTS, fractions.tolist(), strict=True))}
        label = {"component": COMPONENTS[number]} if number < len(COMPONENTS) else {}
        for spot in range(spectra_each):
            areas.append(_spot(fractions @ pure, substrate, variation, rng))
            metadata.append({"spot": f"mixture{number + 1}-{spot + 1}", **label, **known})
    return _acquire(instrument, variation, mz, np.array(areas), metadata, rng)


def simulate_classes(
    classes: tuple[str, ...] = ("control", "treated", "resistant"),
    *,
    spots: int = 4,
    replicates: int = 2,
    markers: int = 4,
    fold_change: float = 3.0,
    instrument: Instrument | None = None,
    variation: Variation | None = None,
    peaks: int = 60,
    seed: int = 0,
) -> SimulatedStudy:
    """A labelled study. Each class has `markers` peaks of its own raised by `fold_change`.

    The metadata hold the `class`, the `spot`, whose replicates differ only by drift and noise,
    and the m/z of the class's `markers`.
    """
    rng, variation = np.random.default_rng(seed), variation or Variation()
    instrument = instrument or Instrument()
    mz, common = _masses(instrument, peaks, rng), 10 ** rng.uniform(2, 4.5, peaks)
    raised = rng.choice(peaks, (len(classes), markers), replace=False)
    areas, metadata = [], []
    for name, own in zip(classes, raised, strict=True):
        pattern = common * np.where(np.isin(np.arange(peaks), own), fold_change, 1)
        for spot in range(spots):
            areas += [_spot(pattern, np.zeros(peaks), variation, rng)] * replicates
            entry = {"class": name, "spot": f"{name}-{spot + 1}", "markers": mz[own].tolist()}
            metadata += [entry] * replicates
    return _acquire(instrument, variation, mz, np.array(areas), metadata, rng)


def _masses(instrument: Instrument, peaks: int, rng: np.random.Generator) -> Floats:
    return instrument.mz(np.sort(rng.uniform(0.02, 0.98, peaks)) * instrument.channels)


def _spot(sample: Floats, substrate: Floats, spread: Variation, rng: np.random.Generator) -> Floats:
    ions = sample + substrate * rng.lognormal(0, spread.substrate)
    return ions * rng.lognormal(0, spread.brightness) * rng.lognormal(0, spread.peak, len(ions))


def _acquire(
    instrument: Instrument,
    variation: Variation,
    mz: Floats,
    areas: Floats,
    metadata: list[dict[str, Any]],
    rng: np.random.Generator,
) -> SimulatedStudy:
    """Peaks arrive early or late, while the m/z axis keeps the nominal calibration."""
    root_step = np.diff(np.sqrt(instrument.mz([0, 1])))[0]
    spectra = []
    for number, (ions, entry) in enumerate(zip(areas, metadata, strict=True)):
        shift = rng.normal(0, variation.shift_channels) * root_step
        drifted = (np.sqrt(mz) * rng.normal(1, variation.stretch) + shift) ** 2
        made = simulate_spectrum(
            instrument, peaks=drifted, ions=ions, seed=int(rng.integers(2**62))
        )
        name = f"{entry['spot']}-s{number + 1:03}"
        spectra.append(replace(made.spectrum, name=name, metadata=dict(entry)))
    return SimulatedStudy(spectra, mz, areas * (instrument.gain or 1))
