"""What the prior knows of each element. The numbers are model-labelled, not fitted to data."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from molmass import ELEMENTS

from tofpeak.types.base import Floats

ALKALIS = ("Li", "Na", "K", "Rb", "Cs")
HALOGENS = ("F", "Cl", "Br", "I")
LIGANDS = ("H", "C", "N", "O", *HALOGENS)
"""Any other element may be the centre of an inorganic ion."""
NON_METALS = (*LIGANDS, "P", "S")
STABLE_ANIONS = (*NON_METALS, "Si", "As", "Se", "Te", "Sb", "Bi", "Cu", "Ag", "Au", "Pt", "Ir")
"""Atoms with the electron affinity to be seen as bare anions."""

_ABUNDANCE = {
    1.0: ("H", "C", "O"),
    0.5: ("N",),
    0.15: ("Na", "Si"),
    0.06: ("K", "Ca", "Al", "Fe", "S", "F", "Cl"),
    0.03: ("Mg", "P", "Cr", "Cu", "Ti", "Ni", "Zn", "Mn", "Li"),
}
RARE = 0.01
_HIGHEST_OXIDATION = {
    1: (*ALKALIS, "Ag"),
    2: ("Be", "Mg", "Ca", "Sr", "Ba", "Zn", "Cd", "Hg", "Cu"),
    4: ("Si", "Ge", "Sn", "Pb", "Ti", "Zr", "Hf", "Mn", "Fe", "Ce", "Rh", "Pd", "Ir", "Pt"),
    5: ("P", "As", "Sb", "V", "Nb", "Ta"),
    6: ("S", "Se", "Te", "Cr", "Mo", "W", "U", "Ru", "Re", "Os"),
}


def abundances(symbols: Sequence[str]) -> Floats:
    """The weight of each element's ions before the spectrum is seen; 1 for a main constituent."""
    usual = {symbol: share for share, group in _ABUNDANCE.items() for symbol in group}
    return np.array([usual.get(symbol, RARE) for symbol in symbols])


@cache
def highest_oxidation(symbol: str) -> int:
    return next((state for state, group in _HIGHEST_OXIDATION.items() if symbol in group), 3)


@cache
def mass_number(symbol: str) -> int:
    return int(ELEMENTS[symbol].nominalmass)
