"""The offsets at which a line shape is learnt: close at the apex, and ever wider in the wings."""

import math

import numpy as np

from tofpeak.numerics.elementary import exponential
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats

CORE = 0.6  # in FWHM; an offset is CORE·sinh(v), and nodes are even in v
SPACING = 0.1
CENTRE = 49  # the node at the apex; this many on each side reach 40 FWHM
NODES = 2 * CENTRE + 1
NODE_OFFSETS = CORE * np.sinh(SPACING * np.arange(-CENTRE, CENTRE + 1))
CELL_EDGES = CORE * np.sinh(SPACING * (np.arange(-CENTRE, CENTRE + 2) - 0.5))
CELL_SIZES = np.diff(CELL_EDGES)

# With no data a shape is Student's curve of this ν: a Gaussian to the eye, with faint wings.
_FREEDOM = 24
PRIOR_LOG_DENSITY = math.log(0.93) - (_FREEDOM + 1) / 2 * np.log1p(
    4 * (2 ** (2 / (_FREEDOM + 1)) - 1) * NODE_OFFSETS**2
)

# The first node of each zone, and the end of the last: far and near wings around the core.
ZONES = np.searchsorted(NODE_OFFSETS, (-np.inf, -4, -1.3, 1.6, 4, np.inf))
CORE_ZONE = 2
CORE_TAPER: Floats = np.clip(2.5 - np.abs(NODE_OFFSETS), 0, 1)
LORENTZIAN: Floats = 1 / (1 + NODE_OFFSETS**2)

SUBDIVISIONS = 4  # from one node to the next
FINE_OFFSETS = CORE * np.sinh(
    SPACING / SUBDIVISIONS * np.arange(-CENTRE * SUBDIVISIONS, CENTRE * SUBDIVISIONS + 1)
)


@kernel
def fine_density(log_density: Floats) -> Floats:
    """The density at the fine offsets, by the cubic through the nearest four nodes' logarithms."""
    density = np.empty(len(FINE_OFFSETS))
    for n in range(len(density)):
        first = min(max(n // SUBDIVISIONS - 1, 0), NODES - 4)
        x, (a, b, c, d) = n / SUBDIVISIONS - first, log_density[first : first + 4]
        third = (x - 2) / 3 * (d - 3 * c + 3 * b - a)
        density[n] = a + x * (b - a + (x - 1) / 2 * (c - 2 * b + a + third))
    return exponential(density)
