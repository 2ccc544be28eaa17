"""Isotope patterns at nominal masses, for many compositions at once.

A pattern is the convolution of its atoms' patterns, so its Fourier transform is a product of powers
of theirs (Rockwood's method). The isotopes are molmass's.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from math import log

import numpy as np
from molmass import ELEMENTS

from tofpeak.calibration.masses import atomic_mass
from tofpeak.types.base import Floats, Ints


@dataclass(frozen=True, eq=False)
class Patterns:
    """A row for each composition, and a column for each `step` in mass number."""

    step: Ints
    """From the monoisotopic peak, which is that of each element's most abundant isotope."""
    share: Floats
    shift: Floats
    """The mean mass at that step, less the monoisotopic mass."""


def isotope_patterns(counts: Floats, symbols: Sequence[str], first: int, size: int) -> Patterns:
    """The `size` steps from `first` on, which must hold the whole of every pattern."""
    used = np.flatnonzero(counts.any(axis=0)).tolist()
    transforms = np.array([_transforms(symbols[i], size) for i in used]).reshape(
        -1, 2, size // 2 + 1
    )
    whole = np.exp(counts[:, used] @ transforms[:, 0])
    step = first + np.arange(size)
    share = np.fft.irfft(whole, size)[:, step % size].clip(0)
    moment = np.fft.irfft(whole * (counts[:, used] @ transforms[:, 1]), size)[:, step % size]
    return Patterns(step, share, step + np.where(share > 1e-9, moment, 0) / share.clip(1e-9))


def isotope_pattern(atoms: Mapping[str, float]) -> Patterns:
    """That of one composition of any size, over all the steps that matter."""
    steps = [(np.array(_isotopes(symbol)), count) for symbol, count in atoms.items()]
    mean = sum(count * (each[:, 0] @ each[:, 1]) for each, count in steps)
    square = sum(count * (each[:, 0] ** 2 @ each[:, 1]) for each, count in steps)
    size = 2 ** int(np.ceil(np.log2(24 + 14 * np.sqrt(square))))
    counts = np.array([list(atoms.values())], float)
    return isotope_patterns(counts, list(atoms), round(mean) - size // 2, size)


def isotopologue(atoms: Mapping[str, int], step: int) -> tuple[dict[str, int], float]:
    """The likeliest atoms `step` mass numbers from the monoisotopic ones, and their extra mass."""
    best: dict[int, tuple[float, float, dict[str, int]]] = {0: (0.0, 0.0, {})}
    # Only isotopes lighter than the main one can bring a sum that is too high back down.
    most = max(step, 0) - sum(min(_substitutions(*each)) for each in atoms.items())
    for symbol, count in atoms.items():
        joined: dict[int, tuple[float, float, dict[str, int]]] = {}
        for at, (odds, mass, chosen) in best.items():
            for more, (more_odds, more_mass, swapped) in _substitutions(symbol, count).items():
                to = at + more
                if to <= most and (to not in joined or odds + more_odds > joined[to][0]):
                    joined[to] = odds + more_odds, mass + more_mass, chosen | swapped
        best = joined
    _, mass, chosen = best.get(step) or best[min(best, key=lambda at: abs(at - step))]
    return chosen, mass


@lru_cache(maxsize=4096)
def _substitutions(symbol: str, count: int) -> dict[int, tuple[float, float, dict[str, int]]]:
    """For each step that up to four rarer isotopes reach: log odds, extra mass, and the atoms."""
    rare = [each for each in _isotopes(symbol) if each[0]]
    abundance = 1 - sum(each[1] for each in rare)
    best = layer = {0: (0.0, 0.0, {symbol: count})}
    for _ in range(min(count, 4)):
        grown: dict[int, tuple[float, float, dict[str, int]]] = {}
        for at, (odds, mass, chosen) in layer.items():
            for step, share, excess in rare:
                name = f"{round(atomic_mass(symbol)) + step}{symbol}"
                atoms = Counter(chosen)
                atoms.update({symbol: -1, name: 1})
                more = odds + log(share / abundance * chosen[symbol] / atoms[name])
                if at + step not in grown or more > grown[at + step][0]:
                    grown[at + step] = more, mass + step + excess, dict(atoms)
        layer = grown
        best = best | {
            at: way for at, way in grown.items() if at not in best or way[0] > best[at][0]
        }
    return best


@cache
def _isotopes(symbol: str) -> list[tuple[int, float, float]]:
    """Each one's step, abundance, and mass beyond its step. A stated isotope has only itself."""
    if symbol[0].isdigit():
        return [(0, 1.0, 0.0)]
    main = atomic_mass(symbol)
    return [
        (number - round(main), each.abundance, each.mass - main - number + round(main))
        for number, each in ELEMENTS[symbol].isotopes.items()
        if each.abundance > 0
    ]


@cache
def _transforms(symbol: str, size: int) -> tuple[Floats, Floats]:
    """The logarithm of an atom's transform, and that of its mass excess over the transform."""
    step, share, excess = np.array(_isotopes(symbol)).T
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size // 2 + 1), step) / size)
    return np.log(waves @ share), (waves @ (share * excess)) / (waves @ share)
