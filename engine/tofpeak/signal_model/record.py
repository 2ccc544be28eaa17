"""A spectrum's intensities, prepared for fast sums over any stretch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tofpeak.numerics.jit import lean_kernel
from tofpeak.types.base import Floats, Ints
from tofpeak.types.errors import InputError

FAINTEST, BRIGHTEST = 1e-60, 1e60  # fourth powers of intensities must stay within a float
FARTHEST = 1000  # points from an apex at which half its height is still looked for
SPARSE = 0.1
RESOLUTION = 1e-5  # of a record's span: noise below this is rounding, and is not believed
PLATEAU = 3  # channels in a row at the very top of the record, which noise hardly ever gives
LEAST_CEILING = 50  # distinct levels; with fewer, equal neighbours at the top are chance


@dataclass(frozen=True, eq=False)
class Record:
    intensity: Floats
    running_sum: Floats  # from 0, so one longer than the record
    clipped: Ints  # the positions at the detector's ceiling
    tallest: int  # the first position of the highest intensity
    lowest: float
    span: float  # from the lowest intensity to the highest
    smallest: float  # the least intensity above 0
    is_sparse: bool  # so often exactly 0 that the detector has no offset or hum
    running_variance: Floats | None = None  # of counts that were corrected for dead time

    def __len__(self) -> int:
        return len(self.intensity)

    @property
    def is_signed(self) -> bool:
        return self.lowest < 0

    @property
    def is_flat(self) -> bool:
        return self.span < FAINTEST

    @property
    def least_variance(self) -> float:
        return (RESOLUTION * self.span) ** 2

    @cached_property
    def tallest_width(self) -> int:
        """The number of points in a row that reach half of the tallest."""
        top = self.tallest
        below = self.intensity[max(top - FARTHEST, 0) : top + FARTHEST] < self.intensity[top] / 2
        ends = np.flatnonzero(np.concatenate(([True], below, [True])))
        after = int(np.searchsorted(ends, min(top, FARTHEST) + 1, side="right"))
        return int(ends[after] - ends[after - 1] - 1)


def prepare_record(intensity: Floats, variance: Floats | None = None) -> Record:
    running_sum = np.empty(len(intensity) + 1)  # NumPy asks for huge pages, and numba does not
    lowest, highest, smallest, zeros, finest = _scan(intensity, running_sum)
    if max(highest, -lowest) > BRIGHTEST:
        raise InputError(f"Intensities above {BRIGHTEST:g} cannot be picked. Scale them down.")
    top = np.flatnonzero(intensity == highest)
    has_plateau = (top[PLATEAU - 1 :] - top[: max(len(top) - PLATEAU + 1, 0)] == PLATEAU - 1).any()
    is_clipped = has_plateau and highest - lowest >= LEAST_CEILING * finest
    return Record(
        intensity=intensity,
        running_sum=running_sum,
        clipped=top if is_clipped else top[:0],
        tallest=int(top[0]),
        lowest=lowest,
        span=highest - lowest,
        smallest=smallest,
        is_sparse=lowest >= 0 and zeros > SPARSE * len(intensity),
        running_variance=None if variance is None else np.r_[0, variance.cumsum()],
    )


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
