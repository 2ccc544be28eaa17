"""Proposed ions compete for peaks: each peak belongs to one ion, and each ion has one main peak.

A proposal says that a peak is the monoisotopic one of an ion, and may claim other peaks as its
isotopes. The marginal probabilities come from loopy belief propagation, in which what passes
between two peaks leaves out all that either owes to the other.
"""

from dataclasses import dataclass

import numpy as np

from tofpeak.assignment.formulas.satellites import Satellites
from tofpeak.types.base import Bools, Floats, Ints

# Isotope peaks share their errors, and most ions have similar ones, so they count only in part.
SUPPORT_POWER = 0.4
SPLIT_POWER = 3
ROUNDS = 4
MOST_GAIN, MOST_GAINS = 300.0, 1e8  # from one isotope peak and from all: no pattern proves more


@dataclass(frozen=True, eq=False)
class Guesses:
    """Peaks, ions, and the probability that the one is the other's monoisotopic peak."""

    peak: Ints
    ion: Ints
    probability: Floats

    def where(self, kept: Bools | Ints) -> "Guesses":
        return Guesses(self.peak[kept], self.ion[kept], self.probability[kept])


@dataclass(frozen=True, eq=False)
class Beliefs:
    of_proposal: Floats
    of_satellite: Floats
    """That the satellite's nearest peak is that isotope."""
    isotope_factor: Floats
    """By which each proposal's isotopes multiplied its weight."""
    total: Floats
    """Each peak's weight, over all its explanations."""


def compete(
    peak: Ints,
    ion: Ints,
    weight: Floats,
    satellites: Satellites,
    fit: Floats,
    unknown: Floats,
    others: Floats,
    area: Floats,
) -> Beliefs:
    """`weight` is each proposal's density, `fit` each satellite's and `unknown` each peak's.

    `others` is that of ions that were not followed up, whose isotopes fit as the proposals' do.
    """
    size, owner, target = len(unknown), satellites.proposal, satellites.peak
    parent, twin = peak[owner], np.unique(ion, return_inverse=True)[1]
    ends = np.minimum(parent, target) * size + np.maximum(parent, target)
    link = np.unique(ends, return_inverse=True)[1]
    at_parent, at_target = 2 * link + (parent > target), 2 * link + (parent <= target)
    proposed = np.bincount(peak, weight, size) + 1e-300
    rest = unknown + others + proposed
    rest_of_parent, rest_of_target, rivalry = rest[parent], rest[target], np.ones(len(peak))
    for _ in range(ROUNDS):
        gain = np.minimum(fit / rest_of_target, MOST_GAIN)
        factor = gain + satellites.unseen
        product = np.exp(np.bincount(owner, np.log(factor), len(peak))).clip(max=MOST_GAINS)
        product = np.where(product > 1, product**SUPPORT_POWER, product)
        own = weight * product / rivalry
        shared = own[owner] * gain / factor
        claim = shared * rest_of_target / rest_of_parent
        total = unknown + others * np.bincount(peak, weight * product, size) / proposed
        total += np.bincount(peak, own, size) + np.bincount(target, claim, size)
        owed = np.bincount(np.r_[at_parent, at_target], np.r_[shared, claim])
        # Geometric means damp the updates, which would otherwise swing between two readings.
        rest_of_parent *= np.maximum(total[parent] - owed[at_parent], unknown[parent])
        rest_of_target *= np.maximum(total[target] - owed[at_target], unknown[target])
        rest_of_parent, rest_of_target = np.sqrt(rest_of_parent), np.sqrt(rest_of_target)
        odds = weight * product / np.maximum(total[peak] - own, unknown[peak])
        # A picker may split a misshapen peak, and the ion then belongs to the larger part.
        stake = np.minimum(odds, MOST_GAINS) * area[peak] ** SPLIT_POWER
        rivals = (np.bincount(twin, stake)[twin] - stake).clip(0) / area[peak] ** SPLIT_POWER
        rivalry = np.sqrt(rivalry * (1 + rivals))
    probability = own / total[peak]
    claimed = np.minimum(claim / total[target], probability[owner])
    return Beliefs(probability, claimed, product / rivalry, total)
