"""Telling apart close relatives, which share their peaks and differ in the heights.

The references of a family are aligned into a table, and a linear discriminant is fitted to the
logarithms of its heights. Replicates in a library seldom show how one culture differs from the
next, but each label's references carry one such difference. So a share of the covariance between
the labels is added to that within them, which also serves where each has a single reference.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from tofpeak.alignment.cells.heights import HeightGrid
from tofpeak.alignment.design import means_by, replicate_sets
from tofpeak.alignment.scale import smooth_scale
from tofpeak.alignment.times import listed_heights
from tofpeak.classification.library.drift import nearest_of
from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.library import Relatives
from tofpeak.types.studies.peak_table import Origin, PeakTable

BETWEEN = 0.3  # the share of the covariance between labels that is taken for variation
SHRINKAGE = 0.5  # towards the diagonal; a library has too few replicates to estimate it
LEAST_VARIANCE = 0.03**2  # of a logarithm
OFFSET = 0.5  # of the median height, added before the logarithm, which would magnify noise
FEWEST_GROUPS = 4  # held out, to judge a spectrum by
LEAST_DEVIATION = 0.1  # of the log distance


class Ranking(NamedTuple):
    """For each label of a family, as seen from one spectrum."""

    odds: Floats  # against the likeliest
    similarity: Floats  # of the heights; 1 for the likeliest
    typicality: float | None  # of the spectrum, for the likeliest

    @classmethod
    def alone(cls) -> "Ranking":
        return cls(np.ones(1), np.ones(1), None)


@dataclass(frozen=True, eq=False)
class Family:
    """`means` and `weights` have a row for each label, and a column for each peak."""

    from_profiles: bool
    mz: Floats
    fwhm: Floats
    typical: Floats
    means: Floats
    weights: Floats
    spread: Floats  # the number, mean and standard deviation of held-out groups' log distances

    @classmethod
    def fit(cls, table: PeakTable, labels: Ints, groups: Ints | None) -> "Family":
        """`labels` count from 0. A peak is used if two references list it, or half of a label's."""
        cells, classes = table.measured(table.steadiest)[0], labels.max() + 1
        listed = means_by(1.0 * (table.origin == Origin.PICKED), labels, classes)
        used = (listed.max(axis=0) >= 0.5) | (table.master.count > 1)
        cells, master = cells[:, used].clip(0), table.master
        typical = np.nanmean(cells / np.nansum(cells, axis=1)[:, None], axis=0)
        levels = np.array([_levels(row, typical) for row in cells])
        levels = np.where(np.isfinite(levels), levels, np.nanmean(levels, axis=0))
        means = means_by(levels, labels, classes)
        fwhm = np.where(np.isfinite(master.fwhm), master.fwhm, master.width)[used]
        residuals = levels - means[labels]
        weights = _weights(residuals, means - means.mean(axis=0))
        spread = np.zeros(3) if groups is None else _held_out_spread(levels, labels, groups)
        return cls(
            table.height is not None, master.position[used], fwhm, typical, means, weights, spread
        )

    def rank(self, heights: Floats) -> Ranking:
        """Compare each label with the likeliest by a z-test, with the spectrum's own misfit as
        error."""
        residuals = np.nan_to_num(_levels(heights, self.typical) - self.means)
        centred = self.means - self.means.mean(axis=0)
        scores = np.sum(self.weights * (residuals + centred / 2), axis=1)
        best = scores.argmax()
        misfit = residuals[best] - residuals[best].mean()
        error = np.linalg.norm((self.weights - self.weights[best]) * misfit, axis=1)
        z = (scores - scores[best]) / np.maximum(error, 1e-9)
        similarity = np.exp(np.minimum(residuals[best].var() - residuals.var(axis=1), 0))
        return Ranking(odds_of_lead(z), similarity, self._typicality(misfit))

    def _typicality(self, misfit: Floats) -> float | None:
        """The upper tail of Student's prediction for the log distance."""
        sets, mean, deviation = self.spread
        if sets < FEWEST_GROUPS:
            return None
        width = max(deviation, LEAST_DEVIATION) * np.sqrt(1 + 1 / sets)
        return float(special.stdtr(sets - 1, (mean - np.log(misfit.std() + 1e-9)) / width))

    def heights(self, peaks: PeakList, spectrum: Spectrum | None, mz: Floats) -> Floats:
        """Of the family's peaks in a spectrum that has them at `mz`, measured as in the table."""
        time = np.sqrt(mz)
        if self.from_profiles and spectrum is not None:
            grid = HeightGrid.around(time, smooth_scale(time, self.fwhm / (2 * time)))
            return grid.read(spectrum, peaks, "mz", grid.edges)[0]
        order = np.argsort(peaks.mz)[: np.isfinite(peaks.mz).sum()]
        nearest = order[nearest_of(peaks.mz[order], mz)]
        size = listed_heights(peaks) if self.from_profiles else peaks.area
        return np.where(np.abs(peaks.mz[nearest] - mz) < self.fwhm / 2, size[nearest], 0)


def odds_of_lead(z: Floats) -> Floats:
    """The odds that a difference of z sigmas is truly positive."""
    odds: Floats = special.ndtr(z) / special.ndtr(-z)
    return odds


def pack(family_of: Ints, families: dict[int, Family]) -> Relatives:
    empty = np.empty(0)
    none = Family(False, empty, empty, empty, empty, empty, np.zeros(3))
    every = [families.get(number, none) for number in range(family_of.max() + 1)]
    joined = {
        name: np.concatenate([getattr(family, name).ravel() for family in every])
        for name in ("mz", "fwhm", "typical", "means", "weights")
    }
    return Relatives(
        family=family_of,
        from_profiles=np.array([family.from_profiles for family in every]),
        spread=np.array([family.spread for family in every]),
        peak_starts=np.cumsum([0, *(len(family.mz) for family in every)]),
        cell_starts=np.cumsum([0, *(family.means.size for family in every)]),
        **joined,
    )


def unpack(relatives: Relatives, number: int) -> Family | None:
    """None for a label that has no close relative."""
    peaks = slice(*relatives.peak_starts[number : number + 2])
    cells, mz = slice(*relatives.cell_starts[number : number + 2]), relatives.mz[peaks]
    if len(mz) == 0:
        return None
    return Family(
        bool(relatives.from_profiles[number]),
        mz,
        relatives.fwhm[peaks],
        relatives.typical[peaks],
        relatives.means[cells].reshape(-1, len(mz)),
        relatives.weights[cells].reshape(-1, len(mz)),
        relatives.spread[number],
    )


def _levels(heights: Floats, typical: Floats) -> Floats:
    """Divided by the median ratio to the `typical` heights, over the brighter half of those."""
    shared = (heights > 0) & (typical >= np.median(typical)) & (typical > 0)
    divisor = np.median(heights[shared] / typical[shared]) if shared.any() else 1.0
    levels: Floats = np.log(heights.clip(0) / divisor + OFFSET * np.median(typical) + 1e-12)
    return levels


def _held_out_spread(levels: Floats, labels: Ints, groups: Ints) -> Floats:
    """How far references lie from the mean of their label's other groups."""
    sets = replicate_sets(labels, groups)
    in_label, in_set = np.bincount(labels)[labels, None], np.bincount(sets)[sets, None]
    others = in_label * means_by(levels, labels, labels.max() + 1)[labels]
    others -= in_set * means_by(levels, sets, sets.max() + 1)[sets]
    held = np.flatnonzero(in_label > in_set)
    if len(held) < 2:
        return np.zeros(3)
    distance = np.log((levels[held] - others[held] / (in_label - in_set)[held]).std(axis=1) + 1e-9)
    return np.array([len(np.unique(sets[held])), distance.mean(), distance.std(ddof=1)])


def _weights(residuals: Floats, means: Floats) -> Floats:
    """Σ⁻¹μ for each label, with Σ = D + UᵀU inverted through the singular values of U / √D."""
    freedom = len(residuals) - len(means)
    within = residuals / np.sqrt(max(freedom, 1))
    between = means * np.sqrt(BETWEEN / (len(means) - 1))
    variance = np.sum((within if freedom > 2 else between) ** 2, axis=0)
    spread = np.sqrt(SHRINKAGE * np.maximum((variance + np.median(variance)) / 2, LEAST_VARIANCE))
    overall_gain = np.ones(len(spread))
    patterns = np.sqrt(1 - SHRINKAGE) * np.vstack([within, between, overall_gain]) / spread
    _, singular, directions = np.linalg.svd(patterns, full_matrices=False)
    scaled = means / spread
    explained = (scaled @ directions.T * (singular**2 / (1 + singular**2))) @ directions
    weights: Floats = (scaled - explained) / spread
    return weights
