"""Which peaks a spectrum and some references share, and how much of each the other accounts for.

Peaks weigh by the root of their height. One that is absent counts only as far as it should have
been seen, so that neither a dim spectrum nor a short record is held against a match.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from tofpeak.alignment.cells.rows import MAD_TO_SIGMA
from tofpeak.classification.library.drift import Candidates, nearest_of, search_drift
from tofpeak.classification.library.odds import SPREAD, Evidence, visibility, weigh
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.studies.library import Fingerprints
from tofpeak.types.studies.peak_table import RowReport, Warp


@dataclass(frozen=True, eq=False)
class Matching:
    candidates: Candidates
    evidence: Evidence

    @classmethod
    def of(cls, sample: Fingerprints, references: Fingerprints, drift_ppm: float) -> "Matching":
        """Of two measured widths the larger holds. A list without sigmas has only a guess."""
        measured = np.interp(
            references.position, sample.position, sample.width * (sample.sigma > 0)
        )
        candidates = Candidates(
            sample, replace(references, width=np.fmax(references.width, measured))
        )
        return cls(candidates, weigh(candidates, search_drift(candidates, drift_ppm * 1e-6)))

    @cached_property
    def _pairs(self) -> tuple[Ints, Bools]:
        return self.candidates.pair(self.evidence.drift)

    @cached_property
    def _expected(self) -> Floats:
        return self.candidates.expected(self.evidence.drift)

    @cached_property
    def _level(self) -> Floats:
        """That each reference peak should have in the spectrum."""
        return self.candidates.references.level + self.evidence.amount[self.candidates.owner]

    @cached_property
    def _visible(self) -> Floats:
        return visibility(self.candidates, self._expected, self._level)

    @cached_property
    def found(self) -> Floats:
        """For each reference, the share of its peaks that the spectrum shows."""
        owner, matched = self.candidates.owner, self._pairs[1]
        weight = np.exp(self._level / 2) * np.where(matched, 1, self._visible)
        return np.bincount(owner, weight * matched) / (np.bincount(owner, weight) + 1e-300)

    @cached_property
    def scores(self) -> Floats:
        """A match that chance can explain scores little, however few peaks it had to find."""
        explained = [explained_share([(self, each)]) for each in range(len(self.found))]
        scores: Floats = np.sqrt(self.found * explained) * special.expit(self.evidence.log_odds)
        return scores

    @cached_property
    def effective_peaks(self) -> float:
        """How many peaks of equal weight the spectrum's are worth."""
        weight = np.exp(self.candidates.sample.level / 2)
        return float(weight.sum() ** 2 / (weight @ weight))

    def in_sample(self, reference: int, position: Floats) -> Floats:
        """Where the spectrum has what lies at these values of ln(m/z) in the reference."""
        offset, slope = self.evidence.drift[reference]
        moved: Floats = position + offset + slope * self.candidates.lever_at(position)
        return moved

    def row_report(self, reference: int, name: str) -> RowReport:
        """The reference stands for the master list."""
        own, sample = self._span(reference), self.candidates.sample
        nearest, matched = (each[own] for each in self._pairs)
        offset = np.abs(sample.position[nearest] - self._expected[own])[matched]
        ends = sample.position[[0, -1]] + [0, 0.1]
        time = np.exp(self.in_sample(reference, ends) / 2)
        stretch, shift = np.polyfit(time, np.exp(ends / 2) - time, 1)
        is_related, height = self.evidence.log_odds[reference] > 0, np.exp(sample.level)
        return RowReport(
            name=name,
            status="aligned" if is_related else "unaligned",
            warp=Warp(shift=shift, stretch=stretch) if is_related else Warp(),
            matched=len(offset),
            unmatched_share=height[self.heights(reference) == 0].sum() / height.sum(),
            residual_ppm=1e6 * MAD_TO_SIGMA * np.median(offset) if len(offset) else None,
            peaks=len(height),
            divisor=1.0,
        )

    def heights(self, reference: int) -> Floats:
        """What a reference adds to each of the spectrum's peaks."""
        own, peaks = self._span(reference), len(self.candidates.sample.level)
        nearest, matched = (each[own] for each in self._pairs)
        return np.bincount(nearest, matched * np.exp(self._level[own]), peaks).astype(float)

    def shared(self, reference: int, other: "Matching", other_reference: int) -> float:
        """The share of a reference's peaks that another has too."""
        own, theirs = self._span(reference), other._expected[other._span(other_reference)]
        expected, references = self._expected[own], self.candidates.references
        is_shared = (
            np.abs(theirs[nearest_of(theirs, expected)] - expected) < references.width[own] / 2
        )
        return float(np.average(is_shared, weights=np.exp(self._level[own] / 2)))

    def listable(self, reference: int) -> Floats:
        """The probability that the reference would have listed each peak of the spectrum."""
        own, sample = self._span(reference), self.candidates.sample
        floor = self.candidates.references.floor[own] + self.evidence.amount[reference]
        floor = np.interp(sample.position, self._expected[own], floor, np.inf, np.inf)
        listable: Floats = special.expit((sample.level - floor) / SPREAD)
        return listable

    def peaks(self, reference: int) -> tuple[Floats, Floats]:
        """The m/z of the reference's matched peaks, and of those missing that should be seen."""
        own = self._span(reference)
        mz, matched = np.exp(self.candidates.references.position[own]), self._pairs[1][own]
        return mz[matched], mz[~matched & (self._visible[own] > 0.5)]

    def _span(self, reference: int) -> slice:
        return slice(*self.candidates.references.starts[reference : reference + 2])


def explained_share(components: Sequence[tuple[Matching, int]]) -> float:
    """The share of the spectrum's peaks that these references have between them."""
    matched = sum(matching.heights(reference) for matching, reference in components) > 0
    listable = np.max([matching.listable(reference) for matching, reference in components], axis=0)
    weight = np.exp(components[0][0].candidates.sample.level / 2) * np.where(matched, 1, listable)
    return float(np.sum(weight * matched) / (weight.sum() + 1e-300))
