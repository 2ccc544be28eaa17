"""Non-negative least squares for many right-hand sides that share one matrix."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints

_SLOTS = 1031  # inverses remembered: a prime, and enough for every passive set of 10 unknowns
_SINGULAR = 1e-13  # a pivot below this share of its diagonal marks a dependent column
_FLAT = 1e-12  # a gradient below this share of the right-hand side is rounding error


def solve_nnls(gram: Floats, products: Floats, guess: Floats | None = None) -> Floats:
    """For each row Aᵀb of `products`, the x ≥ 0 that minimises ‖Ax − b‖, given `gram` = AᵀA.

    A `guess` near the answer, such as the last iteration's, saves most of the work.
    """
    size = len(gram)
    solution = np.ones(products.shape) if guess is None else np.array(guess, order="C")
    slots = min(_SLOTS, 1 << size)
    _active_set(
        np.ascontiguousarray(gram),
        np.ascontiguousarray(products),
        solution,
        np.full(slots, -1, np.int64),
        np.empty((slots, size, size)),
        np.empty(size),
    )
    return solution


@kernel
def _active_set(
    gram: Floats, products: Floats, x: Floats, known: Ints, inverses: Floats, trial: Floats
) -> None:
    """Lawson and Hanson's method, made combinatorial as by Van Benthem and Keenan (2004).

    Rows with the same passive set P, the unknowns left free, share the inverse of gram[P, P].
    They sort the rows by P; here P is a bit mask under which the inverse is remembered.
    """
    size = len(gram)
    for row in range(len(x)):
        passive, largest = 0, 0.0
        for i in range(size):
            passive |= int(x[row, i] > 0) << i
            largest = max(largest, abs(products[row, i]))
        for _ in range(10 * size):
            slot = passive if passive < len(known) else passive % len(known)
            if known[slot] != passive:
                known[slot] = passive
                _invert(gram, passive, inverses[slot])
            step, blocking = 1.0, -1
            for i in range(size):
                free = 0.0
                for j in range(size):
                    free += inverses[slot, i, j] * products[row, j]
                trial[i] = free
                if free < 0 and x[row, i] <= step * (x[row, i] - free):
                    step, blocking = x[row, i] / (x[row, i] - free), i
            if blocking >= 0:
                for i in range(size):
                    x[row, i] = max(x[row, i] + step * (trial[i] - x[row, i]), 0.0)
                x[row, blocking] = 0.0
                passive &= ~(1 << blocking)
                continue
            steepest, entering = _FLAT * largest, -1
            for i in range(size):
                x[row, i] = trial[i]
                if not passive >> i & 1:
                    gradient = products[row, i]
                    for j in range(size):
                        gradient -= gram[i, j] * trial[j]
                    if gradient > steepest:
                        steepest, entering = gradient, i
            if entering < 0:
                break
            passive |= 1 << entering


@kernel
def _invert(gram: Floats, passive: int, inverse: Floats) -> None:
    """The inverse of gram[P, P] by Gauss–Jordan steps, with zeros in the other places."""
    size = len(gram)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = gram[i, j] if passive >> i & passive >> j & 1 else 0.0
    for k in range(size):
        pivot = inverse[k, k]
        scale = 1 / pivot if pivot > _SINGULAR * gram[k, k] else 0.0
        inverse[k, k] = 1.0
        for j in range(size):
            inverse[k, j] *= scale
        for i in range(size):
            factor = inverse[i, k]
            if i != k and factor != 0:
                inverse[i, k] = 0.0
                for j in range(size):
                    inverse[i, j] -= factor * inverse[k, j]
