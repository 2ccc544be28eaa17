"""Compile the alignment kernels."""

import numpy as np

from tofpeak.alignment.binning import Bins
from tofpeak.alignment.local_fit import add_peaks, fit_areas
from tofpeak.alignment.scale import Scale
from tofpeak.alignment.times import TimedPeaks
from tofpeak.alignment.warps import Warper
from tofpeak.types.study_settings import AlignSettings


def warm_up() -> None:
    time, ones, index = np.array([10.0, 20.0]), np.ones(2), np.arange(2)
    bins, peaks = (
        Bins(time, ones, ones, ones),
        TimedPeaks(index, time, ones, ones, ones, ones, ones, index),
    )
    bins.columns(time)
    Warper.over(10.0, 20.0, Scale(time, ones), AlignSettings()).search(peaks, bins, ones)
    components, signal = np.array([time, ones, ones]), np.ones(30)
    add_peaks(components, ones, 0.0, signal)
    fit_areas(components, index, (ones, 0.0), signal, (signal, 1.0), level_known=True)
