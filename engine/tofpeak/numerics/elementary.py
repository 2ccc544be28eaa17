"""Elementary functions of whole arrays, which the compiler would work out one by one."""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.types.base import Floats


@kernel
def exponential(values: Floats) -> Floats:
    found, whole = np.empty(len(values)), len(values) - len(values) % LANES
    for n in range(0, whole, LANES):
        lanes.store(found, n, lanes.exp(lanes.load(values, n)))
    for n in range(whole, len(values)):
        found[n] = math.exp(values[n])
    return found
