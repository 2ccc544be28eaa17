"""Small dense systems. A factor is L, with 1/L[i, i] on its diagonal, where H = L·Lᵀ."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.types.base import Floats


@lean_kernel
def factorise(matrix: Floats) -> None:
    """Column by column, whose entries need not wait for each other."""
    for j in range(len(matrix)):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        matrix[j, j] = scale = 1 / math.sqrt(max(pivot, 1e-10 * matrix[j, j], 1e-200))
        for i in range(j + 1, len(matrix)):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry * scale


@lean_kernel
def forward_substitute(cholesky: Floats, vector: Floats) -> float:
    """Overwrite v with L⁻¹·v, and return vᵀ·H⁻¹·v."""
    square = 0.0
    for i in range(len(vector)):
        entry = vector[i]
        for k in range(i):
            entry -= cholesky[i, k] * vector[k]
        vector[i] = entry * cholesky[i, i]
        square += vector[i] ** 2
    return square


@lean_kernel
def back_substitute(cholesky: Floats, vector: Floats) -> None:
    """Overwrite v with L⁻ᵀ·v."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] = solved = vector[i] * cholesky[i, i]
        for k in range(i):
            vector[k] -= cholesky[i, k] * solved


@kernel
def invert(cholesky: Floats) -> Floats:
    size = len(cholesky)
    inverse = np.empty((size, size))
    for i in range(size - 1, -1, -1):
        for j in range(size - 1, i - 1, -1):
            entry = cholesky[i, i] if i == j else 0.0
            for k in range(i + 1, size):
                entry -= cholesky[k, i] * inverse[j, k]
            inverse[i, j] = inverse[j, i] = entry * cholesky[i, i]
    return inverse
