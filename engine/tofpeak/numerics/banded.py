"""Symmetric positive definite band matrices, stored as band[i, k] = A[i, i − k]."""

from tofpeak.numerics.jit import lean_kernel
from tofpeak.types.base import Floats


@lean_kernel
def factor_band(band: Floats) -> None:
    """A = L·D·Lᵀ in place: D goes in column 0, and L in the others."""
    size, width = band.shape
    for i in range(size):
        reach = min(i, width - 1)
        pivot = band[i, 0]
        for k in range(reach, 0, -1):
            entry = band[i, k]
            for m in range(k + 1, reach + 1):
                entry -= band[i, m] * band[i - m, 0] * band[i - k, m - k]
            band[i, k] = entry / band[i - k, 0]
            pivot -= entry * band[i, k]
        band[i, 0] = max(pivot, 1e-13 * band[i, 0], 1e-300)


@lean_kernel
def solve_band(factored: Floats, right: Floats) -> None:
    """Overwrite b with the x of A·x = b."""
    size, width = factored.shape
    for i in range(size):
        for k in range(1, min(i, width - 1) + 1):
            right[i] -= factored[i, k] * right[i - k]
    for i in range(size - 1, -1, -1):
        value = right[i] / factored[i, 0]
        for k in range(1, min(size - i, width)):
            value -= factored[i + k, k] * right[i + k]
        right[i] = value
