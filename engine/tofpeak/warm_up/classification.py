"""Compile the classification kernels."""

import numpy as np

from tofpeak.classification.mchenry import select_peaks


def warm_up() -> None:
    select_peaks(np.eye(3) - 1 / 3, np.zeros((2, 3)), 2)
