"""From a rule's scores to probabilities that hold for new groups.

p = (1 − ε) softmax(scores / T) + ε / classes. The temperature T undoes the overconfidence of a
fitted rule. The outlier share ε covers groups that are wrong by a wide margin, which T alone could
do only by softening every other answer. Both are posterior means given held-out scores, with each
set of replicates as one observation. Half of the prior lies on ε = 1, that the scores say nothing,
so a few lucky groups do not make a confident model.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tofpeak.classification.discriminant import NEVER
from tofpeak.types.base import Floats, Ints
from tofpeak.types.studies.model import Reliability, ReliabilityBin

LEADS = np.geomspace(0.2, 30, 24)  # the log odds that the median winner may have over the second
OUTLIER_SHARES = ((np.arange(40) + 0.5) / 40) ** 3  # equally likely beforehand: mostly small
DEPENDENCE = 2.0  # folds share training data, so luck varies twice as much as in separate trials
BIN_EDGES = (0.0, 0.5, 0.65, 0.8, 0.95, 1.0)


class Scaling(NamedTuple):
    temperature: float
    outlier_share: float

    def probabilities(self, scores: Floats) -> Floats:
        """Classes run along the last axis."""
        sharp: Floats = (1 - self.outlier_share) * special.softmax(
            scores / self.temperature, axis=-1
        )
        return sharp + self.outlier_share / float(scores.shape[-1])


def fit_scaling(scores: Floats, labels: Ints, weights: Floats) -> Scaling:
    """`scores` are by repeat, spectrum and class. `weights` add up to the independent groups."""
    classes, behind = scores.shape[-1], scores - scores.max(axis=-1, keepdims=True)
    lead = -np.partition(behind, -2, axis=-1)[..., -2]
    lead = lead[(lead > 0) & (lead < -NEVER / 2)]
    temperatures = (np.median(lead) if len(lead) else 1.0) / LEADS
    own, shares = behind[:, np.arange(len(labels)), labels], OUTLIER_SHARES[:, None, None]
    log_ratio = np.empty((len(LEADS), len(shares)))
    for row, temperature in enumerate(temperatures):
        sharp = np.exp(own / temperature) / np.exp(behind / temperature).sum(axis=-1)
        log_ratio[row] = np.log((1 - shares) * classes * sharp + shares).mean(axis=1) @ weights
    trusted = special.softmax(log_ratio) @ (1 - OUTLIER_SHARES)
    log_odds_of_signal = special.logsumexp(log_ratio / DEPENDENCE) - np.log(log_ratio.size)
    temperature = np.exp(np.average(np.log(temperatures), weights=trusted))
    return Scaling(float(temperature), float(1 - special.expit(log_odds_of_signal) * trusted.sum()))


def reliability(probabilities: Floats, labels: Ints) -> Reliability:
    """How probabilities, by repeat, spectrum and class, compare with what came true."""
    stated = probabilities.max(axis=-1).ravel()
    right = (probabilities.argmax(axis=-1) == labels).ravel()
    place = np.searchsorted(BIN_EDGES[1:-1], stated, side="right")
    bins = [
        ReliabilityBin(
            low=BIN_EDGES[k],
            high=BIN_EDGES[k + 1],
            share=np.mean(place == k),
            mean_probability=stated[place == k].mean(),
            accuracy=right[place == k].mean(),
        )
        for k in np.unique(place)
    ]
    truth = labels[:, None] == np.arange(probabilities.shape[-1])
    return Reliability(
        mean_probability=stated.mean(),
        calibration_error=sum(b.share * abs(b.mean_probability - b.accuracy) for b in bins),
        brier_score=np.sum((probabilities - truth) ** 2, axis=-1).mean(),
        bins=bins,
    )
