"""A weighted quantile for kernels."""

from tofpeak.jit import kernel
from tofpeak.types.base import Floats


@kernel
def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """By insertion sort, in place: the lists are short."""
    left = share * weights[0]
    for n in range(1, len(values)):
        value, weight, at = values[n], weights[n], n
        while at and values[at - 1] > value:
            values[at], weights[at] = values[at - 1], weights[at - 1]
            at -= 1
        values[at], weights[at], left = value, weight, left + share * weight
    for n in range(len(values)):
        left -= weights[n]
        if left <= 0:
            return float(values[n])
    return float(values[-1])
