"""The mass of a composition, from molmass's tables."""

from collections.abc import Mapping
from functools import cache

from molmass import ELECTRON, Formula

from tofpeak.types.formulas import Composition


@cache
def atomic_mass(symbol: str, average: bool = False) -> float:
    """That of the stated isotope, as in `13C`, or else of the most abundant one."""
    atom = Formula(f"[{symbol}]")
    return float(atom.mass if average else atom.monoisotopic_mass)


def mass_of(atoms: Mapping[str, int], average: bool = False) -> float:
    return sum(count * atomic_mass(symbol, average) for symbol, count in atoms.items())


def ion_mz(ion: Composition, average: bool = False) -> float:
    return (mass_of(ion.atoms, average) - ion.charge * ELECTRON.mass) / abs(ion.charge)
