"""Compile the classification kernels."""

import numpy as np

from tofpeak.classification.library.building import build_library
from tofpeak.classification.mchenry import select_peaks
from tofpeak.classification.prediction import predict
from tofpeak.simulation.peak_lists import simulate_peak_list
from tofpeak.types.studies.study_settings import LibrarySettings


def warm_up() -> None:
    select_peaks(np.eye(3) - 1 / 3, np.zeros((2, 3)), 2)
    peaks = simulate_peak_list(np.geomspace(100, 900, 9), np.full(9, 1e3), np.random.default_rng(0))
    predict(build_library([peaks], [{"name": "one"}], LibrarySettings(label="name")), [peaks])
