"""How many repeats and permutations fit into about a minute of one core."""

import numpy as np

from tofpeak.classification.validation import Task

WORK_BUDGET = 4e11  # multiplications
MOST_REPEATS, FEWEST_REPEATS = 20, 3


def affordable(task: Task) -> tuple[int, int]:
    """The repeats and the permutations, unless the settings give them.

    The work is counted and not timed, so that a seed gives the same result on any machine.
    """
    (spectra, peaks), settings = task.features.shape, task.settings
    selection = 20 * max(task.sizes) + task.classes * len(task.sizes)
    deals = WORK_BUDGET / (task.folds * spectra * peaks * (min(spectra, peaks) + selection))
    repeats = int(np.clip(deals / 3 / (task.folds + 2), FEWEST_REPEATS, MOST_REPEATS))
    if task.folds == len(np.unique(task.groups)):
        repeats = 1  # each group is a fold, so all partitions are alike
    shuffles = 100 * int(np.clip(2 * deals / 3 / 100, 1, 10)) - 1
    return (
        settings.repeats or repeats,
        shuffles if settings.permutations is None else settings.permutations,
    )
