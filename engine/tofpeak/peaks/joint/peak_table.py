"""The picker's working list of peaks: one array with a row per peak, in order of apex."""

import numpy as np

from tofpeak.types.base import Bools, Floats

# Positions and widths count array positions. The first three columns are the fit's parameters.
AREA, APEX, LOG_WIDTH = range(3)
AREA_VARIANCE, APEX_VARIANCE, LOG_WIDTH_VARIANCE, AREA_WIDTH_COVARIANCE = range(3, 7)
# The width as if there were no prior on it, from which the prior is learnt.
FREE_LOG_WIDTH, FREE_LOG_WIDTH_VARIANCE = range(7, 9)
LOG_LIKELIHOOD_RATIO, IS_PEDESTAL = range(9, 11)
COLUMNS = 11
FLANK = 1.8  # in FWHM from the apex


def new_peaks(area: Floats, apex: Floats, width: Floats) -> Floats:
    peaks = np.zeros((len(area), COLUMNS))
    peaks[:, AREA], peaks[:, APEX], peaks[:, LOG_WIDTH] = area, apex, np.log(width)
    return peaks


def in_order(peaks: Floats) -> Floats:
    return peaks[np.argsort(peaks[:, APEX], kind="stable")]


def significance(peaks: Floats) -> Floats:
    """Each fitted area in its own standard deviations."""
    return np.asarray(peaks[:, AREA] / np.sqrt(peaks[:, AREA_VARIANCE]))


def is_propped(peaks: Floats) -> Bools:
    """Whether a weaker peak lies on each one's flank."""
    width = np.exp(peaks[:, LOG_WIDTH])
    close = np.diff(peaks[:, APEX]) < FLANK * np.maximum(width[1:], width[:-1])
    falling = np.diff(peaks[:, AREA]) < 0
    propped = np.zeros(len(peaks), bool)
    propped[:-1] |= close & falling
    propped[1:] |= close & ~falling
    return propped


def strained(peaks: Floats) -> Floats:
    """The tall peaks, each scaled down by its height over the tallest's."""
    height = peaks[:, AREA] * np.exp(-peaks[:, LOG_WIDTH])
    share = height / height.max(initial=1e-300)
    tall: Floats = peaks[share > 0.1]
    tall[:, AREA] *= share[share > 0.1]
    return tall


def is_pedestal(peaks: Floats) -> Bools:
    return np.asarray(peaks[:, IS_PEDESTAL] > 0)
