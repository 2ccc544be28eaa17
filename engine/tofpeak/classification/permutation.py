"""The permutation test, with folds, selection and the choice of rule redone for every shuffle."""

from dataclasses import replace

import numpy as np

from tofpeak.classification.design import replicate_sets
from tofpeak.classification.validation import Task, held_out_scores, own_probability
from tofpeak.types.base import Ints, Progress
from tofpeak.types.model import PermutationTest

WORK_BUDGET = 5e11  # multiplications for the whole test: about a minute of one core


def affordable_permutations(task: Task) -> int:
    """999, or for a large table as few as 99, which can still give p = 0.01."""
    each = task.settings.folds * task.features.size * (min(task.features.shape) + 200)
    return 100 * int(np.clip(WORK_BUDGET / each / 100, 1, 10)) - 1


def permutation_test(
    task: Task, permutations: int, rng: np.random.Generator, progress: Progress
) -> PermutationTest:
    if permutations == 0:
        return PermutationTest(permutations=0, p_value=None, null_accuracy=None)
    observed, null = _merit(task, rng), []
    for done in range(permutations):
        progress(done / permutations)
        labels = shuffle_labels(task.labels, task.groups, rng)
        null.append(_merit(replace(task, labels=labels), rng))
    return PermutationTest(
        permutations=permutations,
        p_value=(1 + sum(merit >= observed for merit in null)) / (1 + permutations),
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


def _merit(task: Task, rng: np.random.Generator) -> tuple[float, float]:
    """The best rule's held-out balanced accuracy; then, to break ties, its mean probability."""
    scores, balance = held_out_scores(task, rng), task.balance()
    accuracy = ((scores.argmax(axis=1) == task.labels) @ balance).round(9)
    probability = (own_probability(scores, task.labels) @ balance).round(9)
    return max(zip(accuracy.tolist(), probability.tolist(), strict=True))
