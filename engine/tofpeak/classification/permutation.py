"""The permutation test, with folds, selection and the choice of rule redone for every shuffle."""

from dataclasses import replace

import numpy as np

from tofpeak.alignment.design import replicate_sets
from tofpeak.classification.validation import Task, held_out_scores, own_probability
from tofpeak.types.base import Floats, Ints, Progress
from tofpeak.types.studies.model import PermutationTest


def permutation_test(
    task: Task, observed: Floats, permutations: int, rng: np.random.Generator, progress: Progress
) -> PermutationTest:
    """Compare the mean accuracy of the `observed` repeats with one partition of each shuffle.

    A mean varies less than a single partition's accuracy, so the test is conservative.
    """
    if permutations == 0:
        return PermutationTest(permutations=0, p_value=None, null_accuracy=None)
    merits, null = [_merit(task, scores) for scores in observed], []
    for done in range(permutations):
        progress(done / permutations)
        shuffled = replace(task, labels=shuffle_labels(task.labels, task.groups, rng))
        null.append(_merit(shuffled, held_out_scores(shuffled, rng)))

    def p_value(merit: tuple[float, ...]) -> float:
        return (1 + sum(other >= merit for other in null)) / (1 + permutations)

    return PermutationTest(
        permutations=permutations,
        p_value=p_value(tuple(np.mean(merits, axis=0).round(9).tolist())),
        p_value_range=(p_value(max(merits)), p_value(min(merits))),
        null_accuracy=np.mean([accuracy for accuracy, _ in null]),
    )


def shuffle_labels(labels: Ints, groups: Ints, rng: np.random.Generator) -> Ints:
    """Replicates keep a common label.

    Groups of one class trade labels with each other. A group of several classes, such as a batch
    or a patient sampled twice, trades them within itself.
    """
    sets = replicate_sets(labels, groups)
    first = np.unique(sets, return_index=True)[1]
    group = groups[first]
    block = np.where(np.bincount(group)[group] > 1, group, -1)
    shuffled = np.empty_like(first)
    donors = np.argsort(block + rng.random(len(block)))
    shuffled[np.argsort(block, kind="stable")] = labels[first][donors]
    return shuffled[sets]


def _merit(task: Task, scores: Floats) -> tuple[float, float]:
    """The best rule's held-out balanced accuracy; then, to break ties, its mean probability."""
    balance = task.balance()
    accuracy = ((scores.argmax(axis=1) == task.labels) @ balance).round(9)
    probability = (own_probability(scores, task.labels) @ balance).round(9)
    return max(zip(accuracy.tolist(), probability.tolist(), strict=True))
