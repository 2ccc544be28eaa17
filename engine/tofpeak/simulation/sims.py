"""ToF-SIMS spectra of known ions, with their isotopes and the mass errors of real instruments."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from molmass import Formula

from tofpeak.simulation.ions import Yields
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.formulas import Composition, parse_formula
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum

MZ_RANGE = (0.5, 330.0)
ALKALIS = {"Li", "Na", "K"}
NON_METALS = {"H", "C", "N", "O", "F", "P", "S", "Cl"}


@dataclass(frozen=True, eq=False)
class Lines:
    """One entry for each isotope peak of each ion, in order of where it appears."""

    formula: list[str]
    isotope: Ints
    """Mass units above the ion's monoisotopic peak."""
    mz: Floats
    """Where it appears on a true axis."""
    ions: Floats
    resolution: float

    def fwhm(self, mz: Floats) -> Floats:
        """m/Δm is as stated at m/z 50, and lower for light ions, as a pulse has a length."""
        return _fwhm(mz, self.resolution)

    def strongest(self, mz: Floats, area: Floats) -> Ints:
        """For peaks listed at these true m/z, the line with the most ions in each, or −1.

        A line belongs to the nearest peak, within 1.5 FWHM, that could hold a third of its ions.
        """
        distance = np.abs(self.mz[:, None] - mz) / self.fwhm(self.mz)[:, None]
        distance[(distance > 1.5) | (self.ions[:, None] > 3 * area)] = np.inf
        held = np.where(distance == distance.min(axis=1, keepdims=True), self.ions[:, None], 0)
        held[np.isinf(distance)] = 0
        return np.where(held.any(axis=0), held.argmax(axis=0), -1)


def isotope_lines(
    yields: Yields,
    resolution: float,
    rng: np.random.Generator,
    *,
    total: float = 3e6,
    atomic_offset: float = -0.3,
    scatter: float = 0.03,
) -> Lines:
    """Each ion strays by `scatter` FWHM, and atoms by `atomic_offset`; their compounds by less."""
    rows, scale = [], total / sum(yields.values())
    for formula, share in yields.items():
        atoms = parse_formula(formula).atoms
        size = sum(atoms.values())
        inorganic = "C" not in atoms and not set(atoms) <= NON_METALS
        energetic = size**-0.5 if inorganic else float(size <= 2) / size
        energetic *= 0.1 if ALKALIS & set(atoms) else 1  # as on wood
        shift = atomic_offset * energetic * rng.uniform(0.5, 1.3) + rng.normal(0, scatter)
        rows += [
            (mz + shift * float(_fwhm(np.array(mz), resolution)), formula, step, ions)
            for step, mz, fraction in _pattern(formula)
            if (ions := share * scale * fraction) > 3 and mz < MZ_RANGE[1] - 5
        ]
    mz, names, steps, counts = zip(*sorted(rows), strict=True)
    return Lines(list(names), np.array(steps), np.array(mz), np.array(counts), resolution)


def simulate_sims(
    lines: Lines, seed: int = 0, axis_ppm: float = 0.0, shape_scatter: float = 0.1
) -> Spectrum:
    """The counted record, on an axis whose masses are too high by `axis_ppm`."""
    ends = np.array(MZ_RANGE)
    root_width = lines.fwhm(ends) / (2 * np.sqrt(ends))
    channels = int(4 * np.ptp(np.sqrt(ends)) / root_width[0])
    instrument = Instrument(
        channels=channels,
        mz_range=MZ_RANGE,
        fwhm_channels=(4.0, 4 * root_width[1] / root_width[0]),
        background=(0.1, 0.02),
        shape_scatter=shape_scatter,
    )
    spectrum = simulate_spectrum(instrument, peaks=lines.mz, ions=lines.ions, seed=seed).spectrum
    return replace(spectrum, mz=instrument.mz(spectrum.channel) * (1 + 1e-6 * axis_ppm))


def simulate_sims_peaks(lines: Lines, rng: np.random.Generator, axis_ppm: float = 0.0) -> PeakList:
    """What an ideal picker would list, sooner than picking: lines under 0.7 FWHM apart merge."""
    group = np.r_[0, np.cumsum(np.diff(lines.mz) > 0.7 * lines.fwhm(lines.mz[1:]))]
    ions = np.bincount(group, lines.ions).astype(float)
    centre = np.bincount(group, lines.ions * lines.mz) / ions
    # Drawn in units of the FWHM, in which the resolution is the same for every peak.
    warped = (np.sqrt(centre[ions > 12]) + np.sqrt(50)) ** 2
    drawn = simulate_peak_list(warped, ions[ions > 12], rng, 2 * lines.resolution)
    root = np.sqrt(drawn.mz) - np.sqrt(50)
    fwhm, share = lines.fwhm(root**2), drawn.mz_sigma / drawn.fwhm
    fwhm_channels = 1e4 * fwhm / (2 * root)
    return replace(
        drawn,
        mz=root**2 * (1 + 1e-6 * axis_ppm),
        mz_sigma=share * fwhm,
        fwhm=fwhm,
        channel=1e4 * root + 700,
        channel_sigma=share * fwhm_channels,
        fwhm_channels=fwhm_channels,
    )


def score_formulas(lines: Lines, true_mz: Floats, peaks: PeakList) -> tuple[Floats, Bools]:
    """For each assigned peak: its first formula's probability, and whether it is the main line."""
    probability, right = np.zeros(len(peaks)), np.zeros(len(peaks), bool)
    for peak, line in enumerate(lines.strongest(true_mz, peaks.area).tolist()):
        for best in peaks.ions[peak].assignments[:1] if peaks.ions else ():
            natural: Counter[str] = Counter()
            ion = parse_formula(best.formula)
            for symbol, count in ion.atoms.items():
                natural[symbol.lstrip("0123456789")] += count
            same = str(Composition(natural, ion.charge)) == lines.formula[line]
            probability[peak] = best.probability
            right[peak] = line >= 0 and same and abs(best.mz - lines.mz[line]) < 0.5
    return probability, right


def _fwhm(mz: Floats, resolution: float) -> Floats:
    return np.asarray((mz + np.sqrt(50 * mz)) / (2 * resolution))


@cache
def _pattern(formula: str) -> list[tuple[int, float, float]]:
    ion = Formula(formula, parse_groups=False, parse_oligos=False)
    first = ion.isotope.massnumber
    return [
        (number - first, entry.mz, entry.fraction)
        for number, entry in ion.spectrum(min_fraction=1e-6).items()
    ]
