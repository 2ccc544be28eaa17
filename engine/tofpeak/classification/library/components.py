"""Which references a spectrum is made of, and in what shares (Chen 2005, ch. 6)."""

from typing import NamedTuple

import numpy as np

from tofpeak.classification.library.drift import Candidates
from tofpeak.classification.library.matching import Matching, explained_share
from tofpeak.classification.library.odds import KEPT, SPREAD, Explained, weigh
from tofpeak.classification.validation import Z_95
from tofpeak.types.base import Floats, Ints
from tofpeak.types.studies.prediction import Fraction, Mixture

MOST_COMPONENTS = 12
FIRST_TWO, FURTHER = 0.1, 1.0  # the prior odds of one more component: most samples are pure
FEWEST_FAMILIES = 10  # a smaller library asks for no less evidence
KINSHIP = 3  # a relative that shares a fraction s of its peaks shows s to this power of the rest
LEVEL_VARIANCE = (np.pi * SPREAD) ** 2 / 3
PRIOR_PEAKS = 2  # how many peaks that variance counts as, beside the residuals


class Component(NamedTuple):
    """A reference, as it was matched beside the components found before it."""

    matching: Matching
    reference: int


def find_components(first: Matching, families: Ints, in_library: int) -> list[Component]:
    """Add the likeliest reference while its odds, given the others, suffice; one of each family.

    The odds must outweigh the number of families `in_library` that could have matched by chance.
    """
    chosen: list[Component] = []
    matching, is_open = first, np.ones(len(families), bool)
    while len(chosen) < MOST_COMPONENTS:
        prior = FURTHER if len(chosen) > 1 else FIRST_TWO
        least_log_odds = np.log(max(in_library, FEWEST_FAMILIES) / prior)
        log_odds = np.where(is_open, matching.evidence.log_odds, -np.inf)
        if log_odds.max() < least_log_odds:
            break
        best = int(log_odds.argmax())
        if (
            chosen
            and log_odds[best] - _log_odds_of_kinship(matching, best, chosen) < least_log_odds
        ):
            is_open[best] = False
            continue
        chosen.append(Component(matching, best))
        is_open &= families != families[best]
        if is_open.any():
            matching = _beside(first, chosen, least_log_odds)
    return chosen


def _explained(chosen: list[Component]) -> Explained:
    return Explained(
        np.sum([matching.heights(reference) for matching, reference in chosen], axis=0),
        np.mean([matching.evidence.drift[reference] for matching, reference in chosen], axis=0),
    )


def _beside(first: Matching, chosen: list[Component], least_log_odds: float) -> Matching:
    """A reference too faint to have shown its own drift is looked for at that of the others."""
    explained, is_evident = _explained(chosen), first.evidence.log_odds > 2 * least_log_odds
    drift = np.where(is_evident[:, None], first.evidence.drift, explained.drift)
    return Matching(first.candidates, weigh(first.candidates, drift, explained))


def _log_odds_of_kinship(matching: Matching, reference: int, chosen: list[Component]) -> float:
    """How much likelier than by chance its peaks are if it is absent, but related to a component.

    Relatives share more peaks than their references show. The more they do show, the more of the
    absent one's other peaks will turn up.
    """
    candidates = matching.candidates
    own = Candidates(candidates.sample, candidates.references.only(np.array([reference])))
    shared = max(matching.shared(reference, *component) for component in chosen)
    drift, explained = matching.evidence.drift[[reference]], _explained(chosen)
    log_odds = weigh(own, drift, explained, KEPT * shared**KINSHIP).log_odds[0]
    return float(np.logaddexp(0, log_odds))


def joint_score(components: list[Component]) -> float:
    """Like one reference's score, for their sum."""
    found = [matching.found[reference] for matching, reference in components]
    signal = [matching.heights(reference).sum() + 1e-300 for matching, reference in components]
    return float(np.sqrt(np.average(found, weights=signal) * explained_share(components)))


def mixture_of(components: list[Component], names: list[str]) -> Mixture:
    """Fit the amounts to the levels of the matched peaks, by Gauss–Newton steps in logarithms."""
    if not components:
        return Mixture(fractions={}, signal_shares={}, misfit=0.0)
    candidates = components[0].matching.candidates
    parts = np.array([matching.heights(reference) for matching, reference in components]).T
    level, parts = candidates.sample.level[parts.any(axis=1)], parts[parts.any(axis=1)]
    change, ridge = np.zeros(len(names)), 0.25 * np.eye(len(names))
    for _ in range(10):
        added = parts * np.exp(change)
        slopes, residual = added / added.sum(axis=1)[:, None], level - np.log(added.sum(axis=1))
        inverse = np.linalg.inv(slopes.T @ slopes + ridge)
        change += inverse @ (slopes.T @ residual - ridge @ change)
    freedom = max(len(level) - len(names), 0) + PRIOR_PEAKS
    variance = (residual @ residual + PRIOR_PEAKS * LEVEL_VARIANCE) / freedom
    amounts = np.exp(change + [each.evidence.amount[own] for each, own in components])
    totals = np.bincount(candidates.owner, np.exp(candidates.references.level))
    signals = amounts * totals[[component.reference for component in components]]
    return Mixture(
        present=names,
        fractions=_shares(names, amounts, variance * inverse),
        signal_shares=_shares(names, signals, variance * inverse),
        misfit=variance / LEVEL_VARIANCE,
    )


def _shares(names: list[str], amounts: Floats, log_covariance: Floats) -> dict[str, Fraction]:
    value = amounts / amounts.sum()
    slope = value[:, None] * (np.eye(len(value)) - value)
    sigma = np.sqrt(np.einsum("ij,jk,ik->i", slope, log_covariance, slope).clip(0))
    low, high = (np.clip(value + side * Z_95 * sigma, 0, 1) for side in (-1, 1))
    return {
        name: Fraction(value=value[k], sigma=sigma[k], interval=(low[k], high[k]))
        for k, name in enumerate(names)
    }
