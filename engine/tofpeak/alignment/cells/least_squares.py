"""Least squares on terms that each overlap only their neighbours, in linear time."""

import numpy as np

from tofpeak.alignment.cells.terms import Terms
from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.types.base import Floats, Ints

RIDGE = 1e-6  # terms that cannot be told apart get a vast variance, and no error


@kernel
def fit_terms(terms: Terms, data: Floats) -> tuple[Floats, Floats]:
    """Each coefficient, and its variance with all others free. The fit is taken off `data`."""
    reach = _reach(terms)
    band, solution = np.zeros((len(reach), max(reach) + 1)), np.empty(len(reach))
    _normal_equations(terms, data, reach, band, solution)
    _eliminate(band, reach, solution)
    variance = np.empty(len(reach))
    _substitute(band, reach, solution, variance, np.empty(band.shape[1]))
    for i in range(len(reach)):
        add_term(terms, i, -solution[i], data)
    return solution, variance


@lean_kernel
def add_term(terms: Terms, i: int, times: float, data: Floats) -> None:
    start, offset = terms.start[i], terms.offset[i]
    for n in range(0, terms.offset[i + 1] - offset, LANES):
        added = times * lanes.load(terms.values, offset + n)
        lanes.store(data, start + n, lanes.load(data, start + n) + added)


@lean_kernel
def dot(one: Floats, start: int, other: Floats, other_start: int, length: int) -> float:
    """Of stretches whose length is a multiple of the lanes."""
    sums = lanes.spread(0.0)
    for n in range(0, length, LANES):
        sums += lanes.load(one, start + n) * lanes.load(other, other_start + n)
    return float(lanes.total(sums))


@kernel
def _reach(terms: Terms) -> Ints:
    """How many of the terms after each one overlap it, or an earlier one."""
    reach, last = np.empty(len(terms.start), np.int64), 0
    for i in range(len(reach)):
        stop, last = terms.start[i] + terms.offset[i + 1] - terms.offset[i], max(last, i)
        while last + 1 < len(reach) and terms.start[last + 1] < stop:
            last += 1
        reach[i] = last - i
    return reach


@lean_kernel
def _normal_equations(terms: Terms, data: Floats, reach: Ints, band: Floats, right: Floats) -> None:
    """band[i, k] = H[i, i + k]"""
    start, offset, values, precision = terms
    for i in range(len(reach)):
        length = offset[i + 1] - offset[i]
        right[i] = dot(values, offset[i], data, start[i], length)
        for k in range(reach[i] + 1):
            lag, j = start[i + k] - start[i], i + k
            shared = min(length - lag, offset[j + 1] - offset[j])
            band[i, k] = dot(values, offset[i] + lag, values, offset[j], shared)
        band[i, 0] = band[i, 0] * (1 + RIDGE) + precision[i] + 1e-300


@lean_kernel
def _eliminate(band: Floats, reach: Ints, right: Floats) -> None:
    """H = Uᵀ·D·U in place, with 1/D in column 0."""
    for i in range(len(reach)):
        row = band[i]
        row[0] = 1 / row[0]
        for k in range(1, reach[i] + 1):
            factor, later = row[k] * row[0], band[i + k]
            for m in range(reach[i] + 1 - k):
                later[m] -= factor * row[k + m]
            right[i + k] -= factor * right[i]
            row[k] = factor


@lean_kernel
def _substitute(band: Floats, reach: Ints, right: Floats, variance: Floats, row: Floats) -> None:
    """The solution, and by Takahashi's recursion the band of H⁻¹, each in place."""
    for i in range(len(reach) - 1, -1, -1):
        value, variance[i] = right[i] * band[i, 0], band[i, 0]
        for k in range(1, reach[i] + 1):
            row[k], band[i, k] = band[i, k], 0.0
            value -= row[k] * right[i + k]
        own = band[i]
        for k in range(1, reach[i] + 1):
            later = band[i + k]
            covariance = own[k] - row[k] * later[0]
            for m in range(k + 1, reach[i] + 1):
                covariance -= row[m] * later[m - k]
                own[m] -= row[k] * later[m - k]
            own[k] = covariance
            variance[i] -= row[k] * covariance
        right[i], own[0] = value, variance[i]
