"""Linear MALDI spectra of whole cells of made-up bacteria."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.base import Floats
from tofpeak.types.spectrum import Spectrum

LINEAR_MALDI = Instrument(
    channels=16_000,
    mz_range=(2_000.0, 15_000.0),
    fwhm_channels=(8.0, 10.0),
    background=(450.0, 30.0),
    gain=7.0,
    offset=50.0,
    pedestals=0.5,
)
_PROTON = 1.00728
_PROTEINS = 45
_SHARED_IN_GENUS = 15


@dataclass(frozen=True, eq=False)
class Organism:
    """The m/z of a species' protein ions, and the ions of each that a typical spot gives."""

    mz: Floats
    ions: Floats


def draw_organism(name: str) -> Organism:
    """The same for the same name. Names with one first word, the genus, share a third of it."""
    genus = name.split()[0]
    parts = _proteins(genus, _SHARED_IN_GENUS), _proteins(name, _PROTEINS - _SHARED_IN_GENUS)
    mass, ions = np.concatenate(parts, axis=1)
    mz, ions = np.r_[mass + _PROTON, mass / 2 + _PROTON], np.r_[ions, 0.3 * ions]
    recorded = mz > LINEAR_MALDI.mz_range[0] + 50
    return Organism(mz[recorded], ions[recorded])


def simulate_spot(amounts: Mapping[str, float], seed: int = 0) -> Spectrum:
    """One spot of the named organisms. Its masses are off by 200 ppm or so, as on a real plate."""
    rng = np.random.default_rng([seed, 1])
    organisms = {name: draw_organism(name) for name in amounts}
    mz = np.concatenate([each.mz for each in organisms.values()]) * rng.normal(1, 2e-4)
    ions = np.concatenate([amounts[name] * each.ions for name, each in organisms.items()])
    ions *= rng.lognormal(0, 0.2) * rng.lognormal(0, 0.25, len(ions))
    return simulate_spectrum(LINEAR_MALDI, peaks=mz, ions=ions, seed=seed).spectrum


def _proteins(name: str, count: int) -> Floats:
    """Rows of mass and ions. Most are of the size of ribosomal proteins, and heavy ones faint."""
    rng = np.random.default_rng(list(name.encode()))
    mass = 2_500 + 12_000 * rng.beta(2.0, 3.5, count)
    return np.array([mass, 3_500 * rng.lognormal(0, 0.9, count) * np.exp(1 - mass / 5_000)])
