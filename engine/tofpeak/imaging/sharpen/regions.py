"""For each region, a shift that is a straight line in flight time, through its peaks' shifts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tofpeak.imaging.sharpen.medians import Probe
from tofpeak.imaging.sharpen.references import zero_points
from tofpeak.types.base import Floats
from tofpeak.types.imaging.image import Rectangle

_SIGNIFICANT = 16.0  # χ² that a line must explain: noise does so in 1 region of 3,000
_OFFSET_NEEDED = 9.0  # χ² that a constant term must add, or the line goes through time zero
_OUTLIER = 3.0  # in σ: a peak further from the line loses weight (Huber)
_ROUNDS = 5


def rectangle_labels(rectangles: Sequence[Rectangle], shape: tuple[int, int]) -> NDArray[np.int32]:
    labels = np.zeros(shape, np.int32)
    for number, rectangle in enumerate(rectangles, 1):
        labels[rectangle.mask(shape)] = number
    return labels.ravel()


def fit_lines(references: Sequence[Probe], labels: NDArray[np.int32]) -> tuple[Floats, Floats]:
    """Each pixel's a and b in shift = a + b · t. They are 0 where noise would explain the line."""
    medians = [probe.medians(labels, int(labels.max()) + 1) for probe in references]
    delay = np.array([ion.delay for ion in medians]) - zero_points(medians)[:, None]
    information = np.array([ion.information for ion in medians])
    inverse_time = 1 / np.array([[probe.centre] for probe in references])
    weight = information
    for _ in range(_ROUNDS):
        offset, slope = _regress(delay, weight, inverse_time)
        fitted = slope + offset * inverse_time
        misfit = np.abs(delay - fitted) * np.sqrt(information)
        weight = information * _OUTLIER / misfit.clip(_OUTLIER)
    real = (weight * fitted**2).sum(axis=0) > _SIGNIFICANT
    return (real * offset)[labels], (real * slope)[labels]


def _regress(delay: Floats, weight: Floats, inverse_time: Floats) -> tuple[Floats, Floats]:
    """Weighted least squares of shift / t = b + a / t, for every region at once."""
    share = weight / weight.sum(axis=0).clip(1e-300)
    middle = (share * inverse_time).sum(axis=0)
    lever = (inverse_time - middle) * (np.count_nonzero(weight, axis=0) > 1)
    spread = (weight * lever**2).sum(axis=0)
    offset = (weight * lever * delay).sum(axis=0) / spread.clip(1e-300)
    offset *= offset**2 * spread > _OFFSET_NEEDED
    return offset, (share * delay).sum(axis=0) - offset * middle
