"""One spectrum held against the most promising references of a library."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tofpeak.classification.library.fingerprints import fingerprints_of
from tofpeak.classification.library.matching import Matching
from tofpeak.classification.library.relatives import Ranking, unpack
from tofpeak.classification.library.screening import screen
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.library import Library
from tofpeak.types.studies.prediction import Match

MOST_PEAKS, SCREENED_PEAKS = 500, 150  # of a spectrum, which may be a mixture
FAMILIES, SPARES = 16, 8  # matched in full: the best reference of so many, and so many more


@dataclass(frozen=True, eq=False)
class Search:
    """`shortlist` numbers, within the library, the references of the `matching`."""

    library: Library
    peaks: PeakList
    spectrum: Spectrum | None
    screened: Floats
    shortlist: Ints
    matching: Matching

    @classmethod
    def of(cls, library: Library, peaks: PeakList, spectrum: Spectrum | None) -> "Search":
        settings, references = library.report.settings, library.references
        sample = fingerprints_of([peaks], MOST_PEAKS, settings.tolerance_ppm)
        reach = settings.max_drift_ppm * 1e-6
        screened = screen(library.index, len(references), sample, SCREENED_PEAKS, reach)
        best = np.argsort(-screened, kind="stable")
        leaders = firsts(library.relatives.family[library.labels[best]])[:FAMILIES]
        shortlist = np.concatenate([best[leaders], np.delete(best, leaders)[:SPARES]])
        matching = Matching.of(sample, references.only(shortlist), settings.max_drift_ppm)
        return cls(library, peaks, spectrum, screened, shortlist, matching)

    @cached_property
    def labels(self) -> Ints:
        return self.library.labels[self.shortlist]

    @cached_property
    def families(self) -> Ints:
        return self.library.relatives.family[self.labels]

    def rank_family(self, matching: Matching, candidate: int) -> tuple[Ints, Ranking]:
        """The labels of a candidate's family, by the heights at that candidate's drift."""
        relatives, number = self.library.relatives, self.families[candidate]
        family = unpack(relatives, number)
        if family is None:
            return self.labels[[candidate]], Ranking.alone()
        mz = np.exp(matching.in_sample(candidate, np.log(family.mz)))
        heights = family.heights(self.peaks, self.spectrum, np.sort(mz))
        return np.flatnonzero(relatives.family == number), family.rank(heights)

    def describe(self, labels: list[int], scores: Floats, probabilities: Floats) -> list[Match]:
        """Each label by its best reference. Those that the shortlist lacks are matched now."""
        library, by_score = self.library, np.argsort(-self.matching.scores, kind="stable")
        known = {self.labels[i]: (self.matching, i, self.shortlist[i]) for i in by_score[::-1]}
        if lacking := [label for label in labels if label not in known]:
            more = np.array(
                [np.argmax((1 + self.screened) * (library.labels == k)) for k in lacking]
            )
            drift_ppm = library.report.settings.max_drift_ppm
            sample = self.matching.candidates.sample
            matching = Matching.of(sample, library.references.only(more), drift_ppm)
            known |= {label: (matching, i, more[i]) for i, label in enumerate(lacking)}
        return [
            self._match(*known[label], score, probability)
            for label, score, probability in zip(labels, scores, probabilities, strict=True)
        ]

    def _match(
        self, matching: Matching, candidate: int, reference: int, score: float, probability: float
    ) -> Match:
        matched, missing = matching.peaks(candidate)
        return Match(
            label=self.library.report.spectra[reference].label,
            score=score,
            probability=probability,
            log_odds=matching.evidence.log_odds[candidate],
            reference=self.library.report.spectra[reference].name,
            drift_ppm=1e6 * matching.evidence.drift[candidate, 0],
            matched=matched.round(4).tolist(),
            missing=missing.round(4).tolist(),
        )


def firsts(values: Ints) -> Ints:
    """The places where each value first occurs, rising."""
    return np.sort(np.unique(values, return_index=True)[1])
