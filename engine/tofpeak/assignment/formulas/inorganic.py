"""Atoms, clusters, hydrides, oxides, hydroxides and halides, and how plausible each is."""

from collections.abc import Iterator, Sequence
from math import log

import numpy as np

from tofpeak.assignment.formulas.elements import (
    ALKALIS,
    HALOGENS,
    LIGANDS,
    NON_METALS,
    STABLE_ANIONS,
    abundances,
    highest_oxidation,
    mass_number,
)
from tofpeak.assignment.formulas.organic import Family
from tofpeak.types.base import Ints

ATOM, UNLIKELY_ATOM = 6.0, 0.3  # against 2 for all organic ions of a nominal mass
COMPOUND = 1.5  # the weight of a main constituent's likeliest compound
LARGEST_CLUSTER = 7
MIXTURES = ((1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (2, 2))
NEGLIGIBLE = log(1e-5)  # with the elements' abundances
_SMALL = {
    1: ({"H": 2}, {"H": 3}, {"H": 5, "O": 2}, {"H": 1, "F": 1}, {"H": 2, "F": 1}),
    -1: ({"H": 2}, {"F": 2}, {"H": 1, "F": 2}, {"Cl": 2}, {"Cl": 1, "O": 1}, {"H": 3, "O": 2}),
}


def inorganic_ions(symbols: Sequence[str], charge: int, highest: float) -> Iterator[Family]:
    for symbol in symbols:
        likely = symbol in STABLE_ANIONS if charge < 0 else symbol not in NON_METALS[2:]
        yield {symbol: np.array([1])}, np.log([ATOM if likely else UNLIKELY_ATOM])
    for atoms in _SMALL[charge]:
        if set(atoms) <= set(symbols):
            yield {s: np.array([count]) for s, count in atoms.items()}, np.log([UNLIKELY_ATOM])
    centres = [symbol for symbol in symbols if symbol not in LIGANDS]
    cores = _cores(centres, highest)
    alkalis = [symbol in ALKALIS for symbol in centres]
    simple = ((cores > 0).sum(axis=1) == 1) | (cores[:, alkalis].sum(axis=1) == cores.sum(axis=1))
    for halogen in (None, *(symbol for symbol in HALOGENS if symbol in symbols)):
        chosen = cores[simple] if halogen else cores
        yield _with_ligands(chosen, centres, halogen, symbols, charge, highest)


def _cores(centres: list[str], highest: float) -> Ints:
    """A row for each cluster of one or two elements, with a column for each element."""
    single = np.eye(len(centres), dtype=np.int64)
    one, other = (single[each] for each in np.triu_indices(len(centres), 1))
    pure = [count * single for count in range(1, LARGEST_CLUSTER + 1)]
    cores = np.vstack(pure + [a * one + b * other for a, b in MIXTURES])
    return cores[cores @ [mass_number(symbol) for symbol in centres] <= highest]


def _with_ligands(
    cores: Ints,
    centres: list[str],
    halogen: str | None,
    symbols: Sequence[str],
    charge: int,
    highest: float,
) -> Family:
    """A row for each core, and a column for each choice of O, H and halogen."""
    shape = (10 if "O" in symbols else 1, 5 if "H" in symbols else 1, 6 if halogen else 1)
    o, h, x = np.indices(shape).reshape(3, -1)
    x += bool(halogen)
    size = cores.sum(axis=1, keepdims=True)
    capacity = (cores @ [highest_oxidation(symbol) for symbol in centres])[:, None]
    mass = (cores @ [mass_number(symbol) for symbol in centres])[:, None]
    rarity = ((cores > 0) @ np.log(abundances(centres)))[:, None]
    # The charge that the core must bear, if each H sits on an O and any others are hydrides.
    oxidation = np.abs(2 * o - h) + x + charge
    weight = log(COMPOUND) + (size - 1) * log(0.55) + h * log(0.6)
    weight = weight + np.maximum(h - o - 1, 0) * log(0.15)
    weight += np.maximum(oxidation - capacity, 0) * log(0.1)
    weight += (bool(halogen) * (o + h)) * log(0.3)
    if charge > 0:
        weight += np.maximum(o + x / 2 - size, 0) * log(0.3) + o * log(0.8)
    else:
        weight += np.maximum(np.minimum(capacity, 2.5 * size) - oxidation, 0) / size * log(0.5)
    weight += (oxidation == capacity) * log(2)
    kept = mass + 16 * o + h + (x * mass_number(halogen) if halogen else 0) <= highest
    kept &= (size + o + h + x > 1) & (weight + rarity > NEGLIGIBLE)
    row, column = np.nonzero(kept)
    atoms = dict(zip(centres, cores[row].T, strict=True))
    ligands = {"O": o, "H": h, halogen or "": x}
    return atoms | {s: count[column] for s, count in ligands.items() if s in symbols}, weight[kept]
