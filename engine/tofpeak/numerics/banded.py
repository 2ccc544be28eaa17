"""Symmetric positive definite band matrices, stored as band[i, k] = A[i, i − k]."""

from tofpeak.numerics.jit import lean_kernel
from tofpeak.types.base import Floats


@lean_kernel
def factor_band(band: Floats) -> None:
    """A = L·D·Lᵀ in place: 1/D goes in column 0, and L in the others."""
    size, width = band.shape
    for i in range(size):
        reach = min(i, width - 1)
        pivot = band[i, 0]
        for m in range(reach, 0, -1):
            entry = band[i, m]
            for k in range(1, m):
                band[i, k] -= entry * band[i - k, m - k]
            band[i, m] = entry * band[i - m, 0]
            pivot -= entry * band[i, m]
        band[i, 0] = 1 / max(pivot, 1e-13 * band[i, 0], 1e-300)


@lean_kernel
def solve_band(factored: Floats, right: Floats) -> None:
    """Overwrite b with the x of A·x = b."""
    size, width = factored.shape
    for i in range(size):
        value = right[i]
        for k in range(min(i, width - 1), 0, -1):  # the newest last, as it must be waited for
            value -= factored[i, k] * right[i - k]
        right[i] = value
    for i in range(size - 1, -1, -1):
        value = right[i] * factored[i, 0]
        for k in range(min(size - i, width) - 1, 0, -1):
            value -= factored[i + k, k] * right[i + k]
        right[i] = value
