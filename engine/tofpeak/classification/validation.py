"""Cross-validation that keeps groups together, and the choice among candidate rules."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tofpeak.alignment.design import means_by, replicate_sets
from tofpeak.classification.discriminant import ALL_PEAKS, Rules, Sample, fit_rules
from tofpeak.classification.probabilities import Scaling, fit_scaling, reliability
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.studies.model import CrossValidation
from tofpeak.types.studies.study_settings import TrainSettings

Z_95 = 1.959964
CONFIDENCE = 0.9  # one-sided; a strict test would seldom take a small panel that is truly better
LEAST_GAIN = 0.01  # of probability


@dataclass(frozen=True, eq=False)
class Task:
    """Labelled spectra, and the sizes of the candidate rules that may be fitted to them."""

    features: Floats
    labels: Ints
    groups: Ints
    classes: int
    sizes: list[int]
    settings: TrainSettings

    @property
    def folds(self) -> int:
        return min(self.settings.folds, len(np.unique(self.groups)))

    def subset(self, rows: Bools) -> "Task":
        return replace(
            self, features=self.features[rows], labels=self.labels[rows], groups=self.groups[rows]
        )

    def sample(self, rows: Bools | slice = slice(None)) -> Sample:
        return Sample.of(self.features[rows], self.labels[rows], self.classes)

    def fit(self, rows: Bools | slice = slice(None)) -> Rules:
        return fit_rules(self.sample(rows), self.sizes, self.settings)

    def only(self, rule: int) -> "Task":
        return replace(self, sizes=[self.sizes[rule]])

    def balance(self) -> Floats:
        """Weights for the spectra that add up to 1, with an equal total for every class."""
        counts = np.bincount(self.labels)
        weights: Floats = 1 / (counts[self.labels] * np.count_nonzero(counts))
        return weights

    def group_weights(self) -> Floats:
        """Weights that count each set of replicates once; with equal priors, classes alike."""
        sets = replicate_sets(self.labels, self.groups)
        weights: Floats = 1 / np.bincount(sets)[sets]
        if self.settings.priors == "equal":
            weights /= np.bincount(self.labels, weights)[self.labels]
        return weights * float((sets.max() + 1) / weights.sum())


def assign_folds(task: Task, rng: np.random.Generator) -> list[Bools]:
    """The rows that each fold holds out: whole groups at random, stratified by class."""
    groups = np.unique(task.groups, return_inverse=True)[1]
    rarity = np.argsort(np.argsort(np.bincount(task.labels), kind="stable"))
    rarest = np.full(groups.max() + 1, task.classes)
    np.minimum.at(rarest, groups, rarity[task.labels])
    folds = min(task.settings.folds, len(rarest))
    place = np.argsort(np.argsort(rarest + rng.random(len(rarest))))
    return [place[groups] % folds == fold for fold in range(folds)]


def held_out_scores(task: Task, rng: np.random.Generator) -> Floats:
    """Scores by rule, class and spectrum, each from rules that never saw the spectrum's group."""
    scores = np.zeros((len(task.sizes), task.classes, len(task.labels)))
    for held in assign_folds(task, rng):
        if not held.all():
            scores[:, :, held] = task.fit(~held).scores(task.features[held])
    return scores


def own_probability(scores: Floats, labels: Ints) -> Floats:
    """The probability that each rule gives to each spectrum's true class, before calibration."""
    odds = np.exp(scores - scores.max(axis=-2, keepdims=True))
    own: Floats = odds[..., labels, np.arange(len(labels))] / odds.sum(axis=-2)
    return own


def tune(task: Task, scores: Floats) -> tuple[Task, Scaling]:
    """The task with its best rule alone, and that rule's calibration, from repeats of scores."""
    rule = choose_rule(task, own_probability(scores, task.labels).mean(axis=0))
    chosen = scores[:, rule].transpose(0, 2, 1)
    return task.only(rule), fit_scaling(chosen, task.labels, task.group_weights())


def choose_rule(task: Task, own: Floats) -> int:
    """The rule that gives held-out spectra the most probability for their own class.

    The best of many selected sets is flattered by luck, so it has to beat the rule on all peaks
    in a paired t-test over the groups, and by more than 0.01 in probability.
    """
    balance = task.balance()
    best = int(np.argmax((own @ balance).round(3)))
    if ALL_PEAKS not in task.sizes:
        return best
    full = task.sizes.index(ALL_PEAKS)
    lead = own[best] - own[full]
    deviations = np.bincount(task.groups, balance * (lead - lead @ balance))
    freedom = max(len(np.unique(task.groups)) - 1, 1)
    error = np.linalg.norm(deviations) * np.sqrt(1 + 1 / freedom)
    needed = max(special.stdtrit(freedom, CONFIDENCE) * error, LEAST_GAIN)
    return best if lead @ balance > needed else full


def nested_probabilities(task: Task, rng: np.random.Generator) -> Floats:
    """By spectrum and class, from a rule chosen, fitted and calibrated without the fold."""
    probabilities = np.empty((len(task.labels), task.classes))
    for held in assign_folds(task, rng):
        inner = task.subset(~held)
        inner, scaling = tune(inner, held_out_scores(inner, rng)[None])
        probabilities[held] = scaling.probabilities(inner.fit().scores(task.features[held])[0].T)
    return probabilities


def summarise(task: Task, probabilities: Floats) -> tuple[CrossValidation, Ints]:
    """Of repeats of nested probabilities. The classes given in a typical repeat come with it."""
    right = probabilities.argmax(axis=-1) == task.labels
    accuracy = right.mean(axis=1)
    predicted = probabilities[np.abs(accuracy - accuracy.mean()).argmin()].argmax(axis=-1)
    confusion = np.zeros((task.classes, task.classes), np.int64)
    np.add.at(confusion, (task.labels, predicted), 1)
    sets = replicate_sets(task.labels, task.groups)
    summary = CrossValidation(
        folds=task.folds,
        repeats=len(right),
        accuracy=right.mean(),
        accuracy_sd=accuracy.std(ddof=1) if len(right) > 1 else None,
        accuracy_range=(accuracy.min(), accuracy.max()),
        accuracy_interval=accuracy_interval(right.mean(axis=0), sets),
        balanced_accuracy=means_by(right.mean(axis=0), task.labels, task.classes).mean(),
        confusion=confusion.tolist(),
        reliability=reliability(probabilities, task.labels),
    )
    return summary, predicted


def accuracy_interval(right: Floats, sets: Ints) -> tuple[float, float]:
    """Wilson's interval, for as many independent trials as the replicate sets are worth."""
    accuracy, trials = float(right.mean()), float(sets.max() + 1)
    variance = np.sum(np.bincount(sets, right - accuracy) ** 2) / len(right) ** 2
    if variance > 0:
        trials = np.clip(accuracy * (1 - accuracy) / variance, trials, len(right))
    pull = Z_95**2 / trials
    middle = (accuracy + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * accuracy * (1 - accuracy) + pull**2 / 4) / (1 + pull)
    return float(np.clip(middle - reach, 0, accuracy)), float(np.clip(middle + reach, accuracy, 1))
