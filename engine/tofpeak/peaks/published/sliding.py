"""A window of one FWHM that slides along the record, and widens as the peaks do."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tofpeak.peaks.published.shapes import Shape
from tofpeak.types.base import Floats

WIDTH_STEP = 0.02  # the window is remade whenever the FWHM has changed by this share
LEAST_VALUE = 0.02  # of the profile: the papers take its logarithm and its reciprocal


def template(shape: Shape, width: float) -> tuple[int, Floats]:
    """Where a window starts, counted from its apex, and the profile within it."""
    start, stop = shape.window(0, width)
    return start, np.maximum(shape.profile(np.arange(start, stop) / width)[0], LEAST_VALUE)


def slide(
    signal: Floats, width: Floats, shape: Shape, scan: Callable[[Floats, Floats], Floats], rows: int
) -> Floats:
    """What `scan` gives for an apex at each point; 0 where the window would leave the record."""
    result = np.zeros((rows, len(signal)))
    changes = np.flatnonzero(np.diff(np.floor(np.log(width) / WIDTH_STEP))) + 1
    for first, last in pairwise([0, *changes.tolist(), len(signal)]):
        start, x = template(shape, float(width[(first + last) // 2]))
        after = start + len(x) - 1
        first, last = max(first, -start), min(last, len(signal) - after)
        if first < last:
            result[:, first:last] = scan(signal[first + start : last + after].copy(), x)
    return result


def around(position: int, reach: float, size: int) -> slice:
    return slice(max(position - int(reach), 0), min(position + int(reach) + 1, size))
