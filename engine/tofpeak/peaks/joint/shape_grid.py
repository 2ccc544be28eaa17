"""The offsets at which a line shape is learnt: close at the apex, and ever wider in the wings."""

import math

import numpy as np

from tofpeak.types.base import Floats

CORE = 0.6  # in FWHM; an offset is CORE·sinh(v), and nodes are even in v
SPACING = 0.1
CENTRE = 49  # the node at the apex; this many on each side reach 40 FWHM
NODES = 2 * CENTRE + 1
NODE_OFFSETS = CORE * np.sinh(SPACING * np.arange(-CENTRE, CENTRE + 1))
CELL_EDGES = CORE * np.sinh(SPACING * (np.arange(-CENTRE, CENTRE + 2) - 0.5))
CELL_SIZES = np.diff(CELL_EDGES)

# With no evidence a shape is Student's curve of this ν: a Gaussian to the eye, with faint wings.
_FREEDOM = 24
PRIOR_LOG_DENSITY = math.log(0.93) - (_FREEDOM + 1) / 2 * np.log1p(
    4 * (2 ** (2 / (_FREEDOM + 1)) - 1) * NODE_OFFSETS**2
)

# The first node of each zone, and the end of the last: far and near wings around the core.
ZONES = np.searchsorted(NODE_OFFSETS, (-np.inf, -4, -1.3, 1.6, 4, np.inf))
CORE_ZONE = 2
CORE_TAPER: Floats = np.clip(2.5 - np.abs(NODE_OFFSETS), 0, 1)


def _cubic_interpolation(points_per_node: int) -> tuple[Floats, Floats]:
    """Finer offsets, and the matrix that takes node values there by the nearest four's cubic."""
    place = np.linspace(0, NODES - 1, (NODES - 1) * points_per_node + 1)
    first = np.clip(place.astype(int) - 1, 0, NODES - 4)
    matrix = np.zeros((len(place), NODES))
    for k in range(4):
        factors = [(place - first - other) / (k - other) for other in range(4) if other != k]
        matrix[np.arange(len(place)), first + k] = math.prod(factors)
    return CORE * np.sinh(SPACING * (place - CENTRE)), matrix


FINE_OFFSETS, TO_FINE = _cubic_interpolation(4)
