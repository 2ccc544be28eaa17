"""The prior for each peak's formula, given what the other peaks seem to be."""

from dataclasses import dataclass

import numpy as np

from tofpeak.assignment.formulas.competition import Guesses
from tofpeak.assignment.formulas.elements import abundances
from tofpeak.assignment.formulas.library import Library, key_of
from tofpeak.assignment.measured import Measured
from tofpeak.types.base import Floats, Ints
from tofpeak.types.formulas import parse_formula

# An ion is likelier if the spectrum holds what is left of it without one of these groups.
GROUPS = ("H", "H2", "C", "CH2", "C2H2", "O", "CO", "OH", "H2O", "NH", "F", "CF2", "SiOC2H6")
UNSUPPORTED = 0.3  # the factor for an ion with no such relative; each relative adds up to 1
TELLING_MZ = 130.0  # heavier peaks fit formulas of any element, and say little about which is there
FAINTER = 0.6  # a fainter peak supports a brighter one by this power of their ratio
UNKNOWN, UNKNOWN_FLOOR = 0.04, 0.02  # the share of peaks that are no listed ion: at first; least
UNLISTED = 0.02  # the weight that a nominal mass has beyond the library's ions
SHOULDER = 0.03  # the share of faint peaks next to a bright one that are only its misfit


@dataclass(frozen=True, eq=False)
class Prior:
    abundance: Floats
    """Of each element, as the other peaks show it to each peak."""
    unknown: Floats
    """For each peak, the probability that it is none of the library's ions."""
    of_ion: Floats
    of_kind: Floats
    """A row for each peak. Times `of_ion`, it gives the probability that the peak is that ion."""
    expected: Floats
    """For each peak and element, the probability that it holds the element, over `abundance`."""

    def of(self, library: Library, peak: Ints, ion: Ints) -> Floats:
        return np.asarray(self.of_ion[ion] * self.of_kind[peak, library.kind[ion]])


def first_prior(library: Library, peaks: Measured, nominal: Ints) -> Prior:
    usual = np.tile(abundances(library.symbols), (len(peaks), 1))
    return _prior(library, nominal, usual, library.weight, np.full(len(peaks), UNKNOWN))


def updated_prior(
    former: Prior,
    library: Library,
    peaks: Measured,
    nominal: Ints,
    guesses: Guesses,
    unexplained: Floats,
) -> Prior:
    """An element's abundance is the gamma-Poisson estimate (prior + seen) / (1 + expected)."""
    guesses = guesses.where(guesses.probability > 1e-3)
    peak, ion, probability = guesses.peak, guesses.ion, guesses.probability
    seen = np.zeros_like(former.abundance)
    row, element = np.nonzero(library.kinds[library.kind[ion]])
    np.add.at(seen, (peak[row], element), probability[row])
    telling = 1 / (1 + (peaks.mz[:, None] / TELLING_MZ) ** 4)
    named = np.bincount(peak, probability, len(peaks))[:, None]
    usual = abundances(library.symbols)
    estimate = (usual + _from_others(peaks.area, telling * seen)) / (
        1 + _from_others(peaks.area, telling * named * former.expected)
    )
    of_ion = library.weight * _support(library, ion, probability)
    unknown = _unknown_share(peaks, unexplained)
    return _prior(library, nominal, estimate.clip(1e-4, 4), of_ion, unknown)


def unknown_density(peaks: Measured, prior: Prior, mz: Floats) -> Floats:
    """Per unit of m/z. Unknown ions lie near nominal masses, and stray peaks anywhere."""
    band = 0.01 + 0.0007 * mz + 0.3 * peaks.fwhm
    near = np.exp(-0.5 * ((mz - mz.round()) / band) ** 2) / (2.5 * band)
    overshadowed = np.zeros(len(peaks), bool)
    for other in (np.arange(len(peaks)) + step for step in (-2, -1, 1, 2)):
        other = other.clip(0, len(peaks) - 1)
        distance = np.abs(peaks.mz[other] - peaks.mz) / peaks.fwhm
        overshadowed |= (distance < 4) & (peaks.area[other] > peaks.area * (3 + 10 * distance**2))
    return np.asarray(prior.unknown * (0.8 * near + 0.2) + SHOULDER * overshadowed / peaks.fwhm)


def _prior(
    library: Library, nominal: Ints, abundance: Floats, of_ion: Floats, unknown: Floats
) -> Prior:
    kinds, size = len(library.kinds), max(int(library.mz[-1]), nominal.max()) + 2
    table = np.bincount(library.cell, of_ion, size * kinds).astype(np.float32)
    at_mass, powers = table.reshape(size, kinds)[nominal], library.kinds.astype(np.float32)
    of_kind = np.exp(np.log(abundance).astype(np.float32) @ powers.T)
    at_mass *= of_kind
    total = at_mass.sum(axis=1, keepdims=True) + UNLISTED
    expected = at_mass @ np.sign(powers) / (total * abundance)
    unlisted = unknown + (1 - unknown) * UNLISTED / total[:, 0]
    of_kind *= (1 - unknown[:, None]) / total
    return Prior(abundance, unlisted, of_ion, of_kind, expected)


def _from_others(area: Floats, values: Floats) -> Floats:
    """For each peak, the sum of the others' rows, with the fainter ones counting less."""
    order = np.argsort(area)
    level, rows = area[order, None] ** FAINTER, values[order]
    fainter = (np.cumsum(rows * level, axis=0) - rows * level) / level
    total = np.empty_like(values)
    total[order] = fainter + rows.sum(axis=0) - np.cumsum(rows, axis=0)
    return total.clip(0)


def _support(library: Library, ion: Ints, probability: Floats) -> Floats:
    """Only lighter ions give support, so that no two guesses can confirm each other."""
    groups = [parse_formula(group).atoms for group in GROUPS]
    likely = probability > 0.03
    held = np.array(library.symbols)[library.counts[ion[probability > 0.3]].any(axis=0)].tolist()
    groups += [{symbol: 1} for symbol in held if symbol not in GROUPS]
    steps = np.array([key_of(atoms) for atoms in groups])
    heavier = library.find((library.key[ion[likely], None] + steps).ravel())
    given = np.repeat(probability[likely], len(steps))
    support = np.bincount(heavier[heavier >= 0], given[heavier >= 0], len(library.mz))
    return np.asarray(np.maximum(UNSUPPORTED + support, np.maximum(library.atomic, library.named)))


def _unknown_share(peaks: Measured, unexplained: Floats) -> Floats:
    """Among the other peaks of about the same area: faint ones are more often strays."""
    group = np.argsort(np.argsort(peaks.area)) * 3 // len(peaks)
    others = np.bincount(group, unexplained)[group] - unexplained
    share = (others + 8 * UNKNOWN) / (np.bincount(group)[group] - 1 + 8)
    return np.asarray(share.clip(UNKNOWN_FLOOR, 0.95))
