"""A spectrum's intensities, prepared for fast sums over any stretch."""

from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.types.base import Floats, Ints
from tofpeak.types.errors import InputError

FAINTEST, BRIGHTEST = 1e-60, 1e60  # fourth powers of intensities must stay within a float
FARTHEST = 1000  # points from an apex at which half its height is still looked for
SPARSE = 0.1
RESOLUTION = 1e-5  # of a record's span: noise below this is rounding, and is not believed
PLATEAU = 3  # channels in a row at the very top of the record, which noise hardly ever gives
LEAST_CEILING = 50  # distinct levels; with fewer, equal neighbours at the top are chance


class Record(NamedTuple):
    channels: int
    intensity: Floats
    running_sum: Floats  # from 0, so one longer than the record
    running_variance: Floats  # of counts that were corrected for dead time; otherwise empty
    clipped: Ints  # the positions at the detector's ceiling
    tallest_width: int  # the number of points in a row that reach half of the tallest
    lowest: float
    smallest: float  # the least intensity above 0
    finest: float  # the least step between neighbours that differ
    least_variance: float
    is_sparse: bool  # so often exactly 0 that the detector has no offset or hum
    is_flat: bool


def prepare_record(intensity: Floats, variance: Floats | None = None) -> Record:
    running_sum = np.empty(len(intensity) + 1)  # NumPy asks for huge pages, and numba does not
    lowest, highest, smallest, zeros, finest = _scan(intensity, running_sum)
    if max(highest, -lowest) > BRIGHTEST:
        raise InputError(f"Intensities above {BRIGHTEST:g} cannot be picked. Scale them down.")
    clipped, tallest_width = _survey_top(intensity, highest, highest - lowest, finest)
    return Record(
        channels=len(intensity),
        intensity=intensity,
        running_sum=running_sum,
        running_variance=np.empty(0) if variance is None else np.r_[0, variance.cumsum()],
        clipped=clipped,
        tallest_width=tallest_width,
        lowest=lowest,
        smallest=smallest,
        finest=finest,
        least_variance=(RESOLUTION * (highest - lowest)) ** 2,
        is_sparse=lowest >= 0 and zeros > SPARSE * len(intensity),
        is_flat=highest - lowest < FAINTEST,
    )


@kernel
def _survey_top(values: Floats, highest: float, span: float, finest: float) -> tuple[Ints, int]:
    """The clipped positions, and the width of the tallest peak."""
    top, has_plateau = _places_of(values, highest), False
    for n in range(PLATEAU - 1, len(top)):
        has_plateau |= top[n] - top[n - PLATEAU + 1] == PLATEAU - 1
    is_clipped = has_plateau and span >= LEAST_CEILING * finest
    return top[: len(top) * is_clipped], _width_at(values, top[0])


@kernel
def _places_of(values: Floats, wanted: float) -> Ints:
    count = 0
    for n in range(len(values)):
        count += values[n] == wanted
    places, n = np.empty(count, np.int64), 0
    for found in range(count):
        while values[n] != wanted:
            n += 1
        places[found], n = n, n + 1
    return places


@lean_kernel
def _width_at(values: Floats, top: int) -> int:
    first, stop, half = top, top + 1, values[top] / 2
    while first > max(top - FARTHEST, 0) and values[first - 1] >= half:
        first -= 1
    while stop < min(top + FARTHEST, len(values)) and values[stop] >= half:
        stop += 1
    return stop - first


@lean_kernel
def _scan(values: Floats, running: Floats) -> tuple[float, float, float, int, float]:
    """Lowest, highest, least positive value, zeros, and the least step. Fills the running sum."""
    running[0] = total = 0.0
    lowest = highest = previous = values[0]
    smallest = finest = np.inf
    zeros = 0
    for i in range(len(values)):
        value = values[i]
        total += value
        running[i + 1] = total
        lowest, highest = min(lowest, value), max(highest, value)
        smallest = min(smallest, value if value > 0 else np.inf)
        finest = min(finest, abs(value - previous) if value != previous else np.inf)
        zeros += value == 0
        previous = value
    return lowest, highest, smallest, zeros, finest
