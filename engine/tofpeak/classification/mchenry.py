"""McHenry's selection of the peaks with the smallest Wilks' Λ = |W| / |T|.

W and T are the within-class and the total sums of squares and products. Adding peak j to a set S
multiplies Λ by w_j·S / t_j·S, the ratio of what is left of its two sums after regression on S.
Those remainders are kept for all peaks by rank-one updates, so neither matrix is ever formed.
(McHenry 1978, as used in Chen 2005, section 5.4.)
"""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints

RIDGE = 1e-8  # of a peak's total sum of squares: keeps W regular if a peak is constant by class
COLLINEAR = 10.0  # ridges: a peak with less left than this repeats the selected ones
LEAST_GAIN = 1e-6  # an exchange must lower Λ by more than rounding could


def select_peaks(centred: Floats, between: Floats, most: int) -> tuple[Ints, Floats]:
    """For each size from 1 to `most`, a set that no exchange of one peak improves, and its W⁻¹.

    `between` holds each class's mean of `centred` times the root of its size. Row d − 1 of the
    sets holds the set of size d, padded with −1; the inverses are padded with zeros.
    """
    total = np.einsum("ij,ij->j", centred, centred)
    ridge = RIDGE * np.where(total > 0, total, 1)
    within = np.maximum(total - np.einsum("ij,ij->j", between, between), 0)
    left = np.array([within + ridge, total + ridge])
    slopes, inverse = np.zeros((2, most, len(total))), np.zeros((2, most, most))
    chosen, products = np.full(most, -1), np.empty_like(left)
    sets, inverses = np.empty((most, most), np.int64), np.empty((most, most, most))
    for size in range(most):
        _grow(centred, between, ridge, size, chosen, left, slopes, inverse, products)
        sets[size], inverses[size] = chosen, inverse[0]
    return sets, inverses


@kernel
def _grow(
    centred: Floats,
    between: Floats,
    ridge: Floats,
    last: int,
    chosen: Ints,
    left: Floats,
    slopes: Floats,
    inverse: Floats,
    products: Floats,
) -> None:
    """Fill slot `last`, then go round the slots until none has a better peak."""
    slot, settled = last, 0
    for _ in range(50 * (last + 1)):
        best = _best_for_slot(slot, chosen, ridge, left, slopes, inverse)
        if best != chosen[slot]:
            _products(centred, between, ridge, best, products)
            for m in range(2):
                if chosen[slot] >= 0:
                    _remove(slot, last, left[m], slopes[m], inverse[m])
                _add(slot, last, best, chosen, products[m], left[m], slopes[m], inverse[m])
            chosen[slot], settled = best, 0
        settled += 1
        if settled > last:
            return
        slot = (slot + 1) % (last + 1)


@kernel
def _best_for_slot(
    slot: int, chosen: Ints, ridge: Floats, left: Floats, slopes: Floats, inverse: Floats
) -> int:
    """Without the slot's peak q, the remainder of peak j is left_j + slope_qj² / inverse_qq."""
    best, lowest, own_within, own_total = int(chosen[slot]), np.inf, 0.0, 0.0
    if best >= 0:
        own_within, own_total = 1 / inverse[0, slot, slot], 1 / inverse[1, slot, slot]
        lowest = own_within / own_total * (1 - LEAST_GAIN)
    for peak in range(left.shape[1]):
        within = left[0, peak] + slopes[0, slot, peak] * slopes[0, slot, peak] * own_within
        total = left[1, peak] + slopes[1, slot, peak] * slopes[1, slot, peak] * own_total
        if total < COLLINEAR * ridge[peak] or within <= 0:
            within = total = 1.0
        if within < lowest * total:
            taken = False
            for other in range(len(chosen)):
                taken |= chosen[other] == peak
            if not taken:
                best, lowest = peak, within / total
    return best


@kernel
def _products(centred: Floats, between: Floats, ridge: Floats, peak: int, out: Floats) -> None:
    """One row of W and of T, from T = XᵀX and W = T − BᵀB."""
    peaks = centred.shape[1]
    for j in range(peaks):
        out[1, j] = 0.0
    out[1, peak] = ridge[peak]
    for i in range(len(centred)):
        factor = centred[i, peak]
        for j in range(peaks):
            out[1, j] += factor * centred[i, j]
    for j in range(peaks):
        out[0, j] = out[1, j]
    for k in range(len(between)):
        factor = between[k, peak]
        for j in range(peaks):
            out[0, j] -= factor * between[k, j]


@kernel
def _remove(slot: int, last: int, left: Floats, slopes: Floats, inverse: Floats) -> None:
    """Undo the regression on one slot's peak: the reverse sweep."""
    own = 1 / inverse[slot, slot]
    for a in range(last + 1):
        if a != slot:
            factor = inverse[a, slot] * own
            for j in range(len(left)):
                slopes[a, j] -= factor * slopes[slot, j]
            for b in range(last + 1):
                inverse[a, b] -= factor * inverse[slot, b]
    for j in range(len(left)):
        left[j] += slopes[slot, j] * slopes[slot, j] * own


@kernel
def _add(
    slot: int,
    last: int,
    peak: int,
    chosen: Ints,
    products: Floats,
    left: Floats,
    slopes: Floats,
    inverse: Floats,
) -> None:
    """Regress every peak on one more: the sweep, with the inverse bordered to match."""
    peaks = len(left)
    for j in range(peaks):
        slopes[slot, j] = products[j]
    for a in range(last + 1):
        if a != slot:
            factor = products[chosen[a]]
            for j in range(peaks):
                slopes[slot, j] -= factor * slopes[a, j]
    pivot = slopes[slot, peak]
    for j in range(peaks):
        slopes[slot, j] /= pivot
        left[j] -= slopes[slot, j] * slopes[slot, j] * pivot
    for a in range(last + 1):
        for b in range(last + 1):
            inverse[a, b] += slopes[a, peak] * slopes[b, peak] / pivot
    for a in range(last + 1):
        if a != slot:
            factor = slopes[a, peak]
            inverse[a, slot] = inverse[slot, a] = -factor / pivot
            for j in range(peaks):
                slopes[a, j] -= factor * slopes[slot, j]
    inverse[slot, slot] = 1 / pivot
