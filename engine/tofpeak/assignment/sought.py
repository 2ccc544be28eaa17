"""The ions of a caller's candidates, and how each would look in the spectrum."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from molmass import ELECTRON

from tofpeak.assignment.isotopes import isotope_pattern
from tofpeak.calibration.masses import ion_mz, mass_of
from tofpeak.types.assignment import AssignSettings, Candidate
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.formulas import Composition, parse_adduct, parse_formula

RESOLVED = 0.9  # of their spacing: the FWHM below which isotopes are separate peaks
FAINT_FIRST = 0.25  # of the tallest isotope peak: a monoisotopic one below this is not relied on


@dataclass(frozen=True, eq=False)
class Sought:
    name: str
    adduct: str | None
    ion: Composition | None
    charge: int
    mz: float
    """Monoisotopic, or as the caller gave it."""

    def label(self) -> str:
        return f"{self.name} {self.adduct}" if self.adduct else self.name


@dataclass(frozen=True, eq=False)
class Appearance:
    """The peak to look for, and the other isotope peaks that must come with it."""

    mz: float
    charge: int
    has_formula: bool
    is_first: bool
    """Whether it is a resolved monoisotopic peak."""
    shift: Floats
    ratio: Floats


def list_sought(settings: AssignSettings, sign: int) -> list[Sought]:
    return [
        _sought(candidate, adduct, sign)
        for candidate in settings.candidates
        for adduct in _adducts(candidate, settings, sign)
    ]


def appearance(sought: Sought, fwhm: float) -> Appearance:
    charge, alone = abs(sought.charge), np.empty(0)
    resolved = fwhm < RESOLVED / charge
    if sought.ion is None:
        return Appearance(sought.mz, charge, False, resolved, alone, alone)
    pattern = isotope_pattern(sought.ion.atoms)
    share, shift = pattern.share[0], pattern.shift[0] / charge
    if not resolved:
        return Appearance(sought.mz + _apex(share, shift, fwhm), charge, True, False, alone, alone)
    is_first = bool(share[pattern.step == 0].sum() >= FAINT_FIRST * share.max())
    main = int(np.flatnonzero(pattern.step == 0)[0] if is_first else share.argmax())
    others = (share > 0.02 * share[main]) & (np.arange(len(share)) != main)
    mz = sought.mz + (0 if is_first else shift[main])
    return Appearance(
        mz, charge, True, is_first, shift[others] - shift[main], share[others] / share[main]
    )


def _apex(share: Floats, shift: Floats, fwhm: float) -> float:
    """Of unresolved isotopes: it climbs from their mean to the top of their blurred envelope."""
    apex = share @ shift
    for _ in range(8):
        weight = share * np.exp(-2.77 * ((shift - apex) / fwhm) ** 2) + 1e-30 * share
        apex = weight @ shift / weight.sum()
    return float(apex)


def _adducts(candidate: Candidate, settings: AssignSettings, sign: int) -> list[str | None]:
    if candidate.is_ion():
        return [None]
    is_atom = candidate.formula and sum(parse_formula(candidate.formula).atoms.values()) == 1
    usual = {1: ("[M]+", "[M+H]+"), -1: ("[M]-", "[M-H]-")}[sign][not is_atom]
    return list(dict.fromkeys(candidate.adducts or settings.adducts or [usual]))


def _sought(candidate: Candidate, text: str | None, sign: int) -> Sought:
    molecule = parse_formula(candidate.formula) if candidate.formula else None
    if text is None:
        charge = molecule.charge if molecule else sign
        mz = ion_mz(molecule) if molecule else candidate.mz
        return Sought(str(candidate), None, molecule, charge, mz or 0.0)
    adduct, ion = parse_adduct(text), None
    charge = adduct.charge or sign
    mass = mass_of(molecule.atoms) if molecule else candidate.mass or 0.0
    mz = (adduct.copies * mass + mass_of(adduct.change) - charge * ELECTRON.mass) / abs(charge)
    if molecule:
        atoms = Counter({symbol: adduct.copies * n for symbol, n in molecule.atoms.items()})
        atoms.update(adduct.change)
        ion = Composition(dict(+atoms), charge)
    if mz < 0.5 / abs(charge) or (molecule and min(atoms.values()) < 0):
        raise InputError(
            f"The candidate {candidate} has too few atoms to form {text}. Give it other `adducts`, "
            "or write it as an ion with its charge."
        )
    return Sought(str(candidate), text, ion, charge, mz)
