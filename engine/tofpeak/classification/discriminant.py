"""Linear discriminant rules: on a few selected peaks, or on all with a shrunken covariance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tofpeak.classification.mchenry import select_peaks
from tofpeak.types.base import Floats, Ints
from tofpeak.types.studies.model import Discriminant
from tofpeak.types.studies.study_settings import TrainSettings

ALL_PEAKS = 0
"""The size that stands for the shrinkage rule among the sizes of selected sets."""
NEVER = -1e30  # the score of a class that a training fold lacks
LEAST_SHRINKAGE = 1e-9  # keeps plain LDA solvable when peaks are collinear
LEAST_ESTIMATED_SHRINKAGE = 0.01  # the estimate falls to 0 with two spectra a class
LEAST_VARIANCE = 1e-6  # of a peak's total variance, for a peak that is constant by class


@dataclass(frozen=True, eq=False)
class Sample:
    """Training spectra about their centre, with their class means."""

    centre: Floats
    centred: Floats
    labels: Ints
    sizes: Floats
    means: Floats
    freedom: int

    @classmethod
    def of(cls, features: Floats, labels: Ints, classes: int) -> "Sample":
        members = (labels == np.arange(classes)[:, None]).astype(float)
        centre, sizes = features.mean(axis=0), members.sum(axis=1)
        centred = features - centre
        means = members @ centred / np.maximum(sizes, 1)[:, None]
        freedom = max(len(labels) - int(np.count_nonzero(sizes)), 1)
        return cls(centre, centred, labels, sizes, means, freedom)

    def residuals(self) -> Floats:
        return self.centred - self.means[self.labels]

    def spread(self) -> Floats:
        """Each peak's standard deviation within classes; infinite if it does not vary at all."""
        total = np.einsum("ij,ij->j", self.centred, self.centred)
        within = np.maximum(total - self.sizes @ self.means**2, LEAST_VARIANCE * total)
        varies = total > 1e-20 * len(self.labels) * self.centre**2
        return np.where(varies, np.sqrt(within / self.freedom), np.inf)


@dataclass(frozen=True, eq=False)
class Rules:
    """Candidate rules fitted to one sample. `weights` is indexed by rule, class and peak."""

    sample: Sample
    weights: Floats
    bias: Floats
    shrinkage: float | None

    def scores(self, features: Floats) -> Floats:
        """Log posterior odds, up to a constant, by rule, class and spectrum."""
        return self.weights @ (features - self.sample.centre).T + self.bias[:, :, None]

    def discriminant(self, rule: int) -> Discriminant:
        """One rule with its axes, the eigenvectors of W⁻¹B scaled to unit variance in a class."""
        root = np.sqrt(self.sample.sizes)[:, None]
        directions = root * self.weights[rule]
        power, turns = np.linalg.eigh(directions @ (root * self.sample.means).T)
        kept = np.flatnonzero(power > 1e-9 * max(power[-1], 0))[::-1][: len(root) - 1]
        turns = turns[:, kept] * np.where(turns[0, kept] > 0, -1, 1)
        axes = directions.T @ turns / np.sqrt(power[kept])
        return Discriminant(self.sample.centre, self.weights[rule].T.copy(), self.bias[rule], axes)


def fit_rules(sample: Sample, sizes: list[int], settings: TrainSettings) -> Rules:
    """One rule for each size: weights Σ⁻¹μ_k and bias log π_k − ½ μ_kᵀΣ⁻¹μ_k."""
    weights, shrinkage = np.zeros((len(sizes), *sample.means.shape)), None
    if max(sizes) > ALL_PEAKS:
        between = np.sqrt(sample.sizes)[:, None] * sample.means
        sets, inverses = select_peaks(sample.centred, between, max(sizes))
        selected = sample.freedom * inverses @ sample.means.T[sets]
    for rule, size in enumerate(sizes):
        if size == ALL_PEAKS:
            weights[rule], shrinkage = _shrunken_weights(sample, settings.shrinkage)
        else:
            weights[rule].T[sets[size - 1, :size]] = selected[size - 1, :size]
    bias = -0.5 * np.einsum("rkj,kj->rk", weights, sample.means)
    if settings.priors == "observed":
        bias += np.log(np.maximum(sample.sizes, 1))
    return Rules(sample, weights, np.where(sample.sizes > 0, bias, NEVER), shrinkage)


def _shrunken_weights(sample: Sample, shrinkage: float | None) -> tuple[Floats, float]:
    """Σ⁻¹μ_k with the covariance R of the scaled peaks replaced by (1 − γ)R + γI.

    With more peaks than spectra, Woodbury's identity leaves a system of the smaller size.
    """
    scale = _peak_scale(sample.spread())
    residuals, means = sample.residuals() * (scale / np.sqrt(sample.freedom)), sample.means * scale
    wide = residuals.shape[1] > len(residuals)
    gram = residuals @ residuals.T if wide else residuals.T @ residuals
    if shrinkage is None:
        shrinkage = oracle_shrinkage(gram, residuals.shape[1], sample.freedom)
    system = (1 - shrinkage) * gram
    system.flat[:: len(gram) + 1] += max(shrinkage, LEAST_SHRINKAGE)
    if wide:
        explained = lapack.dposv(system, residuals @ means.T)[1].T @ residuals
        weights = (means - (1 - shrinkage) * explained) / max(shrinkage, LEAST_SHRINKAGE)
    else:
        weights = lapack.dposv(system, means.T)[1].T
    return weights * scale, shrinkage


def _peak_scale(spread: Floats) -> Floats:
    """Scales that bring the peaks' variances to 1 on average.

    The median variance is first added to each, so that a faint peak which happened to vary little
    is not given a large weight.
    """
    variance = spread[np.isfinite(spread)] ** 2
    if len(variance) == 0:
        return np.zeros_like(spread)
    typical = np.median(variance)
    scale: Floats = ((spread**2 + typical) * np.mean(variance / (variance + typical))) ** -0.5
    return scale


def oracle_shrinkage(gram: Floats, peaks: int, freedom: int) -> float:
    """The OAS estimate of γ (Chen, Wiesel, Eldar and Hero 2010, eq. 23), from R or its twin `gram`.

    Ledoit and Wolf's rests on fourth moments, so a few poor spectra make it several times larger.
    """
    size, trace, kept = float(np.vdot(gram, gram)), float(np.trace(gram)), 1 - 2 / peaks
    distance = max((freedom + kept) * (size - trace**2 / peaks), 1e-12)
    return float(np.clip((kept * size + trace**2) / distance, LEAST_ESTIMATED_SHRINKAGE, 1))
