"""The binned record beside what the model now says of each bin."""

from typing import NamedTuple

from tofpeak.numerics.jit import lean_kernel
from tofpeak.signal_model.bins import BINS_PER_FWHM
from tofpeak.types.base import Floats

MISFIT_LENGTH = 0.5  # in FWHM: how far one peak's departure from the line shape keeps its sign
ROUGH_WINGS = 0.3  # the share of a wing's misfit that changes within a FWHM


class Signal(NamedTuple):
    edges: Floats
    sums: Floats
    weight: Floats
    level: Floats  # the background
    variance: Floats  # without peaks
    peak_sum: Floats  # all peaks together; a sweep keeps it up to date
    misfit: Floats  # how far the peaks may truly differ from the line shape
    gain: float
    background_knots: Floats
    background_variance: Floats


@lean_kernel
def misfit_allowance(misfit: float) -> float:
    """The variance that stands in for a bin's misfit, which its neighbours share."""
    return MISFIT_LENGTH * BINS_PER_FWHM * misfit * misfit
