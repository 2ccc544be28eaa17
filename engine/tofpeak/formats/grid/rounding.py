"""How coarsely an axis was rounded when it was written."""

import numpy as np
from numpy.polynomial import Polynomial

from tofpeak.types.base import Floats, Ints

_SAMPLE = 512
_MOST_DECIMALS = 10
_SINGLE = 2.0**-23  # the spacing of float32, relative to a power of two


def spread(values: Floats, count: int = _SAMPLE) -> Floats:
    """About `count` of the values, from all over, without falling in step with a pattern."""
    if len(values) <= count:
        return values
    return values[spread_rows(len(values), count)]


def spread_rows(length: int, count: int) -> Ints:
    if length <= count:
        return np.arange(length)
    return np.sort(np.arange(count) * 0.6180339887 % 1 * length).astype(np.int64)


class Rounding:
    """The decimals or significant digits that an axis was printed with, and its float type."""

    def __init__(self, axis: Floats) -> None:
        sample = spread(axis)
        sample = np.abs(sample[sample != 0])
        self.single = bool((sample.astype(np.float32) == sample).all())
        self.place = _last_place(sample, self.single)
        self.digits = _last_place(sample / _decade(sample), self.single)
        # Values that went through float32 before they were printed stay near its grid.
        slack = np.maximum(self.place, self.digits * _decade(sample)) / 2 + 1e-12 * sample
        self.single = bool((np.abs(sample.astype(np.float32) - sample) <= slack).all())

    def quantum(self, axis: Floats) -> Floats:
        """The width of the interval that each value of a sorted axis was rounded from."""
        if self.digits * _decade(np.abs(axis[[0, -1]])).max() <= 1.01 * self.place:
            return self.place + self.float_quantum(axis)
        printed: Floats = np.maximum(self.place, self.digits * _decade(np.abs(axis)))
        return printed + self.float_quantum(axis)

    def float_quantum(self, axis: Floats) -> Floats:
        """The same for an axis that the printed digits give exactly, such as 0.01, 0.02, 0.03."""
        binade: Floats = np.ldexp(1.0, np.frexp(axis)[1] - 1)
        return binade * (_SINGLE if self.single else 1e-12)


def _decade(values: Floats) -> Floats:
    decade: Floats = 10 ** np.floor(np.log10(np.maximum(values, 1e-300)))
    return decade


def _last_place(sample: Floats, single: bool) -> float:
    for decimals in range(_MOST_DECIMALS + 1):
        error = np.abs(sample.round(decimals) - sample)
        slack = sample * (_SINGLE if single else 1e-14)
        if (error <= slack).all() and np.median(slack if len(slack) else 0) < 0.1 * 10.0**-decimals:
            return 10.0**-decimals
    return 0.0


def unrounded(mz: Floats, quantum: Floats) -> Floats | None:
    """A smooth axis through the rounded m/z of adjacent channels, if one keeps close to them."""
    position = np.arange(len(mz), dtype=np.float64)
    rows = spread_rows(len(mz), 20_000)
    root, weight = np.sqrt(mz[rows]), np.sqrt(mz[rows]) / quantum[rows]
    if len(rows) < 50:  # a polynomial goes through anything so short
        return None
    laws = [Polynomial.fit(position[rows], root, degree, w=weight) ** 2 for degree in (1, 3, 6)]
    for law in (Polynomial.fit(position[rows], mz[rows], 1), *laws):
        miss = np.abs(law(position[rows]) - mz[rows]) / quantum[rows]
        if miss.max() <= 1 and np.mean(miss <= 0.6) > 0.99:  # the instrument rounded as well
            smooth: Floats = law(position)
            if (np.diff(smooth) > 0).all():
                return np.maximum(smooth, 0)
    return _running_mean(mz, quantum)


def _running_mean(mz: Floats, quantum: Floats) -> Floats | None:
    """For a law that is no polynomial: average over a few steps of the rounding."""
    steps = np.flatnonzero(np.r_[True, np.diff(mz) > 0, True])
    reach = int(min(max(8, 2 * np.quantile(np.diff(steps), 0.9)), len(mz) // 4))
    total = np.cumsum(np.r_[0, np.pad(mz - mz[0], reach, "reflect", reflect_type="odd")])
    smooth: Floats = mz[0] + (total[2 * reach + 1 :] - total[: len(mz)]) / (2 * reach + 1)
    close = np.mean(np.abs(smooth - mz) <= 0.6 * quantum) > 0.99
    return np.maximum.accumulate(np.maximum(smooth, 0)) if close else None
