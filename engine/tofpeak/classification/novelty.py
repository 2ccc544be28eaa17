"""Whether a spectrum is unlike every class, judged on all peaks and not only the selected ones."""

import numpy as np
from scipy import special

from tofpeak.classification.design import means_by, replicate_sets
from tofpeak.classification.discriminant import Sample
from tofpeak.classification.validation import Task
from tofpeak.types.base import Bools, Floats
from tofpeak.types.model import ClassSpread

LEAST_TYPICALITY = 0.01  # so one true member in a hundred is called unknown
FOREIGN_SHARE = 0.25  # of the area, outside the master list and beyond any training spectrum's
LEAST_SPREAD = 0.25  # of the median peak's, so that no near-constant peak decides alone


def learn_spread(task: Task, folds: list[Bools], unmatched_shares: Floats) -> ClassSpread:
    """The yardstick is how far spectra lay from their class while their group was held out."""
    log_distance = np.empty(len(task.labels))
    for held in folds:
        means, spread = _means_and_spread(task.sample(~held))
        log_distance[held] = _log_distance(task.features[held] - means[task.labels[held]], spread)
    sets = replicate_sets(task.labels, task.groups)
    by_set = means_by(log_distance, sets, sets.max() + 1)
    # A new spectrum is a single one, so the means of the sets get back the spread of spectra.
    widened = (by_set - by_set.mean()) * max(1, log_distance.std() / max(by_set.std(), 1e-9))
    return ClassSpread(*_means_and_spread(task.sample()), by_set.mean() + widened, unmatched_shares)


def typicality(classes: ClassSpread, features: Floats) -> float:
    """The upper tail of Student's prediction for the log distance to the nearest class."""
    known, seen = np.isfinite(features), classes.log_distances
    nearest = _log_distance((features - classes.means)[:, known], classes.spread[known]).min()
    width = max(seen.std(ddof=1), 1e-9) * np.sqrt(1 + 1 / len(seen))
    return float(special.stdtr(len(seen) - 1, (seen.mean() - nearest) / width))


def has_foreign_peaks(classes: ClassSpread, unmatched_share: float) -> bool:
    return bool(unmatched_share > classes.unmatched_shares.max() + FOREIGN_SHARE)


def _means_and_spread(sample: Sample) -> tuple[Floats, Floats]:
    spread = sample.spread()
    return sample.centre + sample.means, np.maximum(spread, LEAST_SPREAD * np.median(spread))


def _log_distance(differences: Floats, spread: Floats) -> Floats:
    distance: Floats = 0.5 * np.log(np.mean((differences / spread) ** 2, axis=-1) + 1e-12)
    return distance
