"""A weighted quantile for kernels."""

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.types.base import Floats


@lean_kernel
def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The least value that, with those below it, holds that share of the weight.

    Each value that could still be it is weighed against all the others: few are, and unlike a
    sort this takes no branch that is hard to predict.
    """
    count, whole, enough, too_low = len(values), 0.0, -np.inf, -np.inf
    for n in range(count):
        whole, enough = whole + weights[n], max(enough, values[n])
    for value in values:
        if not (too_low < value) & (value < enough):
            continue
        held = lanes.spread(0.0)
        for at in range(0, count - LANES + 1, LANES):
            held += lanes.if_above(lanes.load(values, at), value, 0.0, lanes.load(weights, at))
        below = lanes.total(held)
        for at in range(count - count % LANES, count):
            below += weights[at] * (values[at] <= value)
        too_low, enough = (too_low, value) if below >= share * whole else (value, enough)
    return float(enough)
