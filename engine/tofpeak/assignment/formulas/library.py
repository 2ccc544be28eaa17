"""Every singly charged ion that some elements may plausibly form, in order of m/z."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from zlib import crc32

import numpy as np
from molmass import ELECTRON
from numpy.typing import NDArray
from scipy import ndimage

from tofpeak.assignment.formulas.elements import ALKALIS, NON_METALS, abundances
from tofpeak.assignment.formulas.inorganic import inorganic_ions
from tofpeak.assignment.formulas.organic import Family, organic_ions
from tofpeak.calibration.masses import atomic_mass
from tofpeak.types.base import Bools, Floats, Ints

ORGANICS = 2.0  # the weight of all organic ions of one nominal mass, with usual elements
NAMED = 0.05  # what being a caller's candidate adds to an ion's weight, whatever its elements
FLATTENING = 0.65  # the power of all weights: samples differ more than any rule foresees
ATOMIC = (0.0, 1.0, 0.7, 0.35, 0.1, 0.0)  # by the number of atoms: how far an ion acts as an atom


@dataclass(frozen=True, eq=False)
class Library:
    symbols: tuple[str, ...]
    charge: int
    counts: NDArray[np.int8]
    mz: Floats
    weight: Floats
    """If all its elements are main constituents of the sample."""
    named: Bools
    key: Ints
    """Sums of `key_of`, so that a formula's relatives can be looked up."""
    sorted_keys: Ints
    by_key: Ints
    kind: Ints
    """The row of `kinds`."""
    kinds: Floats
    """The powers of each element's abundance that multiply an ion's weight."""
    cell: Ints
    """In a table with a row for each nominal mass and a column for each kind."""
    atomic: Floats
    inorganic: Bools
    alkali: Bools

    def find(self, keys: Ints) -> Ints:
        """The ion with each key, or −1."""
        at = np.searchsorted(self.sorted_keys, keys).clip(max=len(self.key) - 1)
        return np.where(self.sorted_keys[at] == keys, self.by_key[at], -1)

    def rarity(self, abundance: Floats) -> Floats:
        """What each ion's weight is multiplied by, if its elements have these abundances."""
        return np.asarray(np.exp(self.kinds @ np.log(abundance))[self.kind])

    def atoms(self, ion: int) -> dict[str, int]:
        counts = self.counts[ion]
        return {self.symbols[i]: int(counts[i]) for i in counts.nonzero()[0].tolist()}


def key_of(atoms: Mapping[str, int]) -> int:
    return sum(count * _code(symbol) for symbol, count in atoms.items())


@lru_cache(maxsize=2)
def build_library(
    elements: tuple[str, ...],
    charge: int,
    highest: float,
    named: tuple[tuple[tuple[str, int], ...], ...] = (),
) -> Library:
    """`named` holds the atoms of further ions, which may be of any element."""
    symbols = tuple(dict.fromkeys([*elements, *(s for atoms in named for s, _ in atoms)]))
    masses = np.array([atomic_mass(symbol) for symbol in symbols])
    given = [({s: np.array([n]) for s, n in atoms}, np.log([NAMED])) for atoms in named]
    organic = list(organic_ions(elements, charge, highest))
    families = [*given, *inorganic_ions(elements, charge, highest), *organic]
    counts, key, mass, weight = _stack(families, symbols, masses)
    is_named = np.arange(len(key)) < len(named)
    kind, kinds = _kinds(counts, symbols, is_named)
    usual = np.exp(kinds @ np.log(abundances(symbols)))[kind]
    is_organic = np.arange(len(key)) >= len(key) - sum(len(each[1]) for each in organic)
    weight[is_organic] *= _levelling(mass[is_organic], (weight * usual)[is_organic])

    # A named ion comes before its unnamed twin, and takes over its weight.
    _, first, twin = np.unique(key, return_index=True, return_inverse=True)
    weight[is_named] = np.bincount(twin, weight * usual)[twin[is_named]]
    order = np.argsort(mass[first], kind="stable")
    kept, counts = first[order], counts[first[order]]
    metal = counts[:, [symbol not in NON_METALS for symbol in symbols]].sum(axis=1)
    carbon = counts[:, [symbol == "C" for symbol in symbols]].sum(axis=1)
    return Library(
        symbols=symbols,
        charge=charge,
        counts=counts,
        mz=mass[kept] - charge * ELECTRON.mass,
        weight=weight[kept] ** FLATTENING,
        named=is_named[kept],
        key=key[kept],
        sorted_keys=key[first],
        by_key=np.argsort(order),
        kind=kind[kept],
        kinds=kinds,
        cell=mass[kept].round().astype(int) * len(kinds) + kind[kept],
        atomic=np.array(ATOMIC)[counts.sum(axis=1).clip(max=len(ATOMIC) - 1)],
        inorganic=metal > carbon,
        alkali=counts[:, [symbol in ALKALIS for symbol in symbols]].sum(axis=1) > 0,
    )


@cache
def _code(symbol: str) -> int:
    return int(np.random.default_rng(crc32(symbol.encode())).integers(2**53))


def _stack(
    families: list[Family], symbols: Sequence[str], masses: Floats
) -> tuple[NDArray[np.int8], Ints, Floats, Floats]:
    weight = np.exp(np.concatenate([each[1] for each in families]))
    counts = np.zeros((len(weight), len(symbols)), np.int8)
    key, mass, start = np.zeros(len(weight), np.int64), np.zeros(len(weight)), 0
    for atoms, of_family in families:
        rows = slice(start, start := start + len(of_family))
        for symbol, count in atoms.items():
            counts[rows, symbols.index(symbol)] = count
            key[rows] += count.astype(np.int64) * _code(symbol)
            mass[rows] += count * masses[symbols.index(symbol)]
    return counts, key, mass, weight


def _kinds(counts: NDArray[np.int8], symbols: Sequence[str], named: Bools) -> tuple[Ints, Floats]:
    """A trace shows as its bare atom, which therefore depends less on abundance than compounds do.

    Hydrogen and the oxygen of oxides are always at hand, and a named ion needs no support.
    """
    names = np.array(symbols)
    present = (counts > 0) & (names != "H") & ~named[:, None]
    present[:, names == "O"] &= present[:, names == "C"].any(axis=1, keepdims=True)
    alone = counts.sum(axis=1) == 1
    packed = np.packbits(np.column_stack([present, alone]), axis=1)
    code = packed @ np.random.default_rng(0).integers(2**50, size=packed.shape[1])
    _, first, kind = np.unique(code, return_index=True, return_inverse=True)
    return kind, present[first] * np.where(alone[first], 0.5, 1.0)[:, None]


def _levelling(mass: Floats, weight: Floats) -> Floats:
    """Heavy masses have more formulas, but no more peaks. Odd masses keep their lead over even."""
    nominal = mass.round().astype(int)
    total = ndimage.gaussian_filter1d(np.bincount(nominal, weight, 1), 7.0, mode="reflect")
    return np.asarray(ORGANICS / np.maximum(total[nominal], ORGANICS))
