"""Ions with a skeleton of C, N and O, and how plausible each is."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import log
from typing import TypeAlias

import numpy as np

from tofpeak.assignment.formulas.elements import ALKALIS, HALOGENS, NON_METALS, mass_number
from tofpeak.types.base import Floats, Ints

Family: TypeAlias = tuple[dict[str, Ints], Floats]
"""The counts of each element in some ions, and the logarithm of each ion's weight."""

# The most atoms of each further element, the weight of the first, and that of each after it.
HETEROATOMS = {
    "F": (13, 0.5, 0.55),
    "Cl": (4, 0.5, 0.35),
    "Br": (2, 0.5, 0.3),
    "I": (1, 0.4, 1.0),
    "S": (2, 0.6, 0.15),
    "P": (1, 0.5, 1.0),
    "Si": (5, 0.8, 0.35),
    "B": (1, 0.2, 1.0),
    "Li": (1, 0.3, 1.0),
    "Na": (2, 0.3, 0.15),
    "K": (2, 0.3, 0.1),
}
PAIRED = ("F", "Cl", "S", "P", "Si", "Na")  # two of these may share an ion
METAL_ADDUCT, LARGEST_LIGAND = 0.04, 7  # the weight of a metal on a small piece; its C, N and O
OXYGEN = {1: 0.8, -1: 0.9}  # the weight of each O in a large cation, and in an anion
RADICAL = 0.3  # the weight of an ion with an odd number of electrons
NEGLIGIBLE = (2e-5, 3e-4, 1e-3)  # the least weight of a light ion, with 0, 1 and 2 further elements
_BONDS = {"Si": 4, "P": 3, "B": 3, "S": 2}


def organic_ions(symbols: Sequence[str], charge: int, highest: float) -> Iterator[Family]:
    c, n, o = _skeletons(symbols, highest)
    for extra, log_weight in _heteroatoms(symbols):
        spare = highest - sum(mass_number(symbol) * count for symbol, count in extra.items())
        left = int(spare) - 12 * c - 14 * n - 16 * o
        weight = log_weight + _skeleton_weight(c, n, o, extra, charge)
        least = np.log(NEGLIGIBLE[len(extra)] * (1 + ((highest - left) / 100) ** 4))
        kept = (left >= 0) & (weight > least)
        if not set(extra) <= set(HETEROATOMS):
            kept &= (c + n + o <= LARGEST_LIGAND) & (c + n > 0)
        elif extra:
            kept &= c + n > 0  # the others are inorganic
        saturated = 2 + 2 * c + n + sum((_BONDS.get(s, 1) - 2) * k for s, k in extra.items())
        saturated += sum(k for s, k in extra.items() if s not in (*HETEROATOMS, *ALKALIS))
        most = np.minimum(saturated + 1, left) if "H" in symbols else np.minimum(saturated, 0)
        size = np.where(kept, np.maximum(most + 1, 0), 0)
        row = np.repeat(np.arange(len(c)), size)
        h = np.arange(size.sum()) - (size.cumsum() - size)[row]
        atoms = {"C": c[row], "H": h, "N": n[row], "O": o[row]}
        weight = weight[row] + _hydrogen_weight(atoms, saturated[row], extra, charge)
        kept = weight > least[row]
        atoms |= {symbol: np.full(len(h), count) for symbol, count in extra.items()}
        yield {s: count[kept] for s, count in atoms.items() if s in symbols}, weight[kept]


def _skeletons(symbols: Sequence[str], highest: float) -> tuple[Ints, Ints, Ints]:
    most = {"C": int(highest // 12), "N": 7, "O": 12}
    c, n, o = np.indices([1 + count * (s in symbols) for s, count in most.items()]).reshape(3, -1)
    kept = (c + n + o > 0) & (12 * c + 14 * n + 16 * o <= highest)
    return c[kept], n[kept], o[kept]


def _heteroatoms(symbols: Sequence[str]) -> Iterator[tuple[dict[str, int], float]]:
    def choices(symbol: str) -> list[tuple[int, float]]:
        most, first, further = HETEROATOMS.get(symbol, (1, METAL_ADDUCT, 1.0))
        return [(count, log(first * further ** (count - 1))) for count in range(1, most + 1)]

    yield {}, 0.0
    for symbol in symbols:
        if symbol in HETEROATOMS or symbol not in NON_METALS:
            yield from (({symbol: count}, weight) for count, weight in choices(symbol))
    for one, other in combinations([symbol for symbol in PAIRED if symbol in symbols], 2):
        for (count, weight), (more, also) in product(choices(one)[:3], choices(other)[:2]):
            yield {one: count, other: more}, weight + also + log(0.3)


def _skeleton_weight(c: Ints, n: Ints, o: Ints, extra: dict[str, int], charge: int) -> Floats:
    """N and O are each less likely than one more carbon, and seldom outnumber it."""
    silicon, acid = extra.get("Si", 0), extra.get("S", 0) + extra.get("P", 0)
    free = np.maximum(o - silicon - 3 * acid, 0)  # oxygen that is not in a siloxane or an acid
    size = c + n + o
    weight = free * np.log(OXYGEN[charge] * (size + 1) / (size + 3)) + (o - free) * log(0.85)
    weight += n * log(0.4) + (n > 0) * log(1.5)
    weight += log(0.3) * np.maximum(free + n - 0.8 * c - 1, 0)
    weight += log(0.1) * np.maximum(free - 2 * n - c - 1.5, 0)
    # The ions of a siloxane have about as many O as Si, and up to two C for each.
    siloxane = (np.abs(o - silicon) <= 1) & (c <= 2 * silicon + 1) & (n == 0)
    return np.asarray(weight + siloxane * silicon * log(3))


def _hydrogen_weight(
    atoms: dict[str, Ints], saturated: Ints, extra: dict[str, int], charge: int
) -> Floats:
    """By the hydrogens short of saturation: cations keep most of them, and anions keep few."""
    c, h, polar = atoms["C"], atoms["H"], atoms["N"] + atoms["O"]
    halogens = sum(extra.get(symbol, 0) for symbol in HALOGENS)
    short = saturated - h
    kept = (h + halogens + 1) / np.maximum(saturated + halogens + 1, 1)
    weight = np.where(short % 2 == 0, log(RADICAL), 0.0)
    if charge > 0:
        weight += np.where(c > 3, 5, 2) * np.minimum(kept - 0.35, 0) * (1 + 0.5 * (polar > 0))
        weight += log(0.01) * ((short < 0) & (polar == 0) & (not extra))
        weight += log(0.5) * (short <= 0)
    else:
        chain = (h <= 1) & (
            polar <= (c < 8)
        )  # Cₙ⁻, CₙH⁻, CₙN⁻, CₙHO⁻: odd and even electrons alike
        weight = np.where(chain, log(2), weight - 1.2 * kept * np.where(polar, 0.5, 1.5))
        weight += log(0.01) * (short < 0) + log(0.2) * (short == 0)
    fluorinated = (h == 0) & (polar <= 2) & (extra.get("F", 0) > 1)
    weight += fluorinated * extra.get("F", 0) * log(1.6)
    methylated = (c > 0) & (np.abs(h - 3 * c) <= 1) & ("Si" in extra)
    return np.asarray(weight + methylated * log(3))
