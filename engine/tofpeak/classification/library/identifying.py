"""Name a spectrum, or its components, from a library."""

from typing import NamedTuple

import numpy as np

from tofpeak.alignment.cells.rows import empty_report
from tofpeak.alignment.metadata import some_of
from tofpeak.classification.library.components import (
    Component,
    find_components,
    joint_score,
    mixture_of,
)
from tofpeak.classification.library.relatives import Ranking, odds_of_lead
from tofpeak.classification.library.search import Search, firsts
from tofpeak.classification.novelty import LEAST_TYPICALITY
from tofpeak.types.base import Ints
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.library import Library
from tofpeak.types.studies.prediction import Match, Prediction

MATCHES = 10
WHOLE = 0.75  # of a reference's peaks; other species of a genus show up to 0.65
NOT_RULED_OUT = 0.05  # of the best label's probability


class _Ranked(NamedTuple):
    """One family: its best candidate, and its labels in the order of the `ranking`."""

    candidate: int
    labels: Ints
    ranking: Ranking

    @property
    def best(self) -> int:
        return int(self.labels[self.ranking.odds.argmax()])


def identify(library: Library, peaks: PeakList, spectrum: Spectrum | None, name: str) -> Prediction:
    if len(peaks) and np.isnan(peaks.mz).all():
        raise InputError(f"{name} has no m/z axis, and the library has. Calibrate it first.")
    if not np.any((peaks.mz > 0) & (peaks.area > 0)):
        warning = "The spectrum has no peaks, so it has no match."
        return Prediction(unknown=True, alignment=empty_report(name), warnings=[warning])
    search = Search.of(library, peaks, spectrum)
    components = find_components(search.matching, search.families, len(library.relatives.spread))
    ranked = _rank(search, components)
    lead = next(iter(ranked.values()))
    typicality = lead.ranking.typicality if len(components) == 1 else None
    doubt = _doubt(search, components, typicality)
    if doubt and len(components) == 1 and not _is_whole(components[0], typicality):
        components = []
    present = [ranked[search.families[component.reference]].best for component in components]
    matches = _matches(search, list(ranked.values()), present)
    names = [library.report.classes[label].name for label in present]
    confusable = [] if doubt or len(present) > 1 else _not_ruled_out(matches)
    return Prediction(
        label=matches[0].label,
        probabilities={match.label: match.probability for match in matches},
        unknown=bool(doubt),
        confusable_with=confusable,
        matches=matches,
        typicality=typicality,
        mixture=mixture_of(components, names),
        alignment=search.matching.row_report(lead.candidate, name),
        warnings=[doubt] if doubt else _notes(search, ranked, components),
    )


def _rank(search: Search, components: list[Component]) -> dict[int, _Ranked]:
    """Families by falling score. Heights are read only for the best, and for those present."""
    by_score = np.argsort(-search.matching.scores, kind="stable")
    present = {search.families[component.reference]: component for component in components}
    ranked: dict[int, _Ranked] = {}
    for candidate in by_score[firsts(search.families[by_score])]:
        family = search.families[candidate]
        if not ranked:
            labels, ranking = search.rank_family(search.matching, candidate)
        elif family in present:
            labels, ranking = search.rank_family(*present[family])
        else:
            labels, ranking = search.labels[[candidate]], Ranking.alone()
        ranked[family] = _Ranked(candidate, labels, ranking)
    return ranked


def _matches(search: Search, ranked: list[_Ranked], present: list[int]) -> list[Match]:
    """Each family's score is compared with the best by a z-test on proportions of peaks."""
    scores = search.matching.scores[[family.candidate for family in ranked]]
    variance = (scores * (1 - scores) + 0.01) / search.matching.effective_peaks
    leads = odds_of_lead((scores - scores[0]) / np.sqrt(variance + variance[0]))
    labels = np.concatenate([family.labels for family in ranked])
    sizes = [len(family.labels) for family in ranked]
    odds = np.repeat(leads, sizes) * np.concatenate([family.ranking.odds for family in ranked])
    scores = np.repeat(scores, sizes) * np.concatenate([each.ranking.similarity for each in ranked])
    order = np.lexsort((-odds, -scores))
    is_wanted = np.isin(labels, present) | (odds >= NOT_RULED_OUT)
    kept = order[(np.arange(len(order)) < MATCHES) | is_wanted[order]]
    return search.describe(labels[kept].tolist(), scores[kept], odds[kept] / odds[kept].sum())


def _doubt(search: Search, components: list[Component], typicality: float | None) -> str | None:
    settings = search.library.report.settings
    if not components:
        return "No reference shares more peaks with the spectrum than chance would give."
    score = max(joint_score(components), search.matching.scores.max())
    if score < settings.min_score:
        return (
            f"The best references fit with a score of {score:.2f}, below {settings.min_score:g}. "
            "The spectrum may be of a relative, or hold something that the library lacks."
        )
    if typicality is not None and typicality < LEAST_TYPICALITY:
        return "Its heights differ more from the best label's than that label's groups do."
    return None


def _is_whole(component: Component, typicality: float | None) -> bool:
    """Whether a reference is present beside something unknown, rather than only related to it."""
    found = component.matching.found[component.reference]
    return bool(found >= WHOLE and (typicality is None or typicality >= LEAST_TYPICALITY))


def _not_ruled_out(matches: list[Match]) -> list[str]:
    least = NOT_RULED_OUT * matches[0].probability
    return [match.label for match in matches[1:] if match.probability >= least]


def _notes(search: Search, ranked: dict[int, _Ranked], components: list[Component]) -> list[str]:
    notes, classes = [], search.library.report.classes
    for family in (ranked[search.families[each.reference]] for each in components):
        rivals = family.labels[family.ranking.odds >= NOT_RULED_OUT]
        if names := [classes[label].name for label in rivals if label != family.best]:
            notes.append(
                f"'{classes[family.best].name}' cannot be told apart from {some_of(names)}."
            )
    return notes
