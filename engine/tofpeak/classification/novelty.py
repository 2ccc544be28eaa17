"""Whether a spectrum is unlike every class, judged on all peaks and not only the selected ones.

The distance is Mahalanobis', on square roots of shares, with each class's own spreads and one
shrunken correlation matrix. Peaks that rise and fall together from spot to spot therefore count
once, and a close relative is not lost in that variation.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from tofpeak.alignment.design import means_by, replicate_sets
from tofpeak.classification.discriminant import LEAST_ESTIMATED_SHRINKAGE, Sample
from tofpeak.classification.validation import Task
from tofpeak.types.base import Bools, Floats
from tofpeak.types.studies.model import ClassShapes, ClassSpread

LEAST_TYPICALITY = 0.01  # so one true member in a hundred is called unknown
FOREIGN_SHARE = 0.25  # of the area, outside the master list and beyond any training spectrum's
LEAST_SPREAD = 0.25  # of the median peak's, so that no near-constant peak decides alone
PRIOR_SPECTRA = 8  # how many spectra the pooled spread counts as, in each class's own
MOST_PATTERNS = 100  # bounds the size of a model


def learn_spread(task: Task, value: Floats, folds: list[Bools], unmatched: Floats) -> ClassSpread:
    """Measure how far spectra lie from their own class while their group is held out."""
    task, distance = replace(task, features=_root_shares(value)), np.empty(len(value))
    for held in folds:
        shapes, own = _shapes(task.sample(~held)), task.labels[held]
        distance[held] = _log_distance(
            shapes, (task.features[held] - shapes.means[own]) / shapes.spread[own]
        )
    sets = replicate_sets(task.labels, task.groups)
    by_set = means_by(distance, sets, sets.max() + 1)
    # A new spectrum is a single one, so the means of the sets get back the spread of spectra.
    widened = (by_set - by_set.mean()) * max(1, distance.std() / max(by_set.std(), 1e-9))
    return ClassSpread(_shapes(task.sample()), by_set.mean() + widened, unmatched)


def typicality(spread: ClassSpread, value: Floats) -> float:
    """The upper tail of Student's prediction for the log distance to the nearest class."""
    shapes, seen = spread.shapes, spread.log_distances
    nearest = _log_distance(shapes, (_root_shares(value) - shapes.means) / shapes.spread).min()
    width = max(seen.std(ddof=1), 1e-9) * np.sqrt(1 + 1 / len(seen))
    return float(special.stdtr(len(seen) - 1, (seen.mean() - nearest) / width))


def has_foreign_peaks(spread: ClassSpread, unmatched_share: float) -> bool:
    return bool(unmatched_share > spread.unmatched_shares.max() + FOREIGN_SHARE)


def _root_shares(value: Floats) -> Floats:
    """Normalised by the sum, since a spectrum of no class shares too few peaks for a median."""
    positive = value.clip(0)
    shares: Floats = positive / np.maximum(np.nansum(positive, axis=-1, keepdims=True), 1e-300)
    return np.sqrt(shares)


def _shapes(sample: Sample) -> ClassShapes:
    """((1 − γ)R + γI)⁻¹ = (I − PᵀP) / γ, and the patterns P come from R's eigenvectors."""
    pooled, residuals = sample.spread(), sample.residuals()
    varies = np.isfinite(pooled)
    pooled = np.maximum(pooled, LEAST_SPREAD * np.median(pooled[varies]) if varies.any() else 0)
    freedom = np.maximum(sample.sizes - 1, 0)[:, None]
    squares = np.array(
        [np.sum(residuals[sample.labels == k] ** 2, axis=0) for k in range(len(freedom))]
    )
    spread = np.sqrt((squares + PRIOR_SPECTRA * pooled**2) / (freedom + PRIOR_SPECTRA))
    residuals /= pooled * np.sqrt(sample.freedom)
    _, singular, directions = np.linalg.svd(residuals, full_matrices=False)
    shrinkage = _ledoit_wolf(residuals, float(np.sum(singular**4)), sample.freedom)
    power = (1 - shrinkage) * singular[:MOST_PATTERNS, None] ** 2
    patterns = directions[:MOST_PATTERNS] * np.sqrt(power / (power + shrinkage))
    return ClassShapes(sample.centre + sample.means, spread, patterns)


def _ledoit_wolf(residuals: Floats, size: float, freedom: int) -> float:
    """γ = Σ Var(r_ij) / ‖R − I‖², the sampling noise of R over its distance from the target.

    R is the residuals' matrix of products, and `size` is ‖R‖².
    """
    lengths = np.einsum("ij,ij->i", residuals, residuals)
    noise = (lengths @ lengths - size / len(lengths)) * len(lengths) / freedom
    distance = size - lengths.sum() ** 2 / residuals.shape[1]
    return float(np.clip(noise / max(distance, 1e-12), LEAST_ESTIMATED_SHRINKAGE, 1))


def _log_distance(shapes: ClassShapes, standardised: Floats) -> Floats:
    """Unmeasured peaks are left out of the mean."""
    known, standardised = np.isfinite(standardised).sum(axis=1), np.nan_to_num(standardised)
    explained = np.sum((standardised @ shapes.patterns.T) ** 2, axis=1)
    distance: Floats = 0.5 * np.log((np.sum(standardised**2, axis=1) - explained) / known + 1e-12)
    return distance
