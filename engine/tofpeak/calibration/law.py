"""The flight-time law t = a√m + b + c·m."""

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.calibration import Coefficients


def terms(root: Floats) -> Floats:
    """What a, b and c multiply, one row for each √m."""
    return np.column_stack([root, np.ones(len(root)), root**2])


def root_mass(law: Coefficients, time: Floats) -> Floats:
    """√m on the law's rising branch: negative before time zero, NaN beyond a turning point."""
    with np.errstate(invalid="ignore"):
        # This form of the quadratic's root stays exact as c goes to 0.
        return 2 * (time - law.b) / (law.a + np.sqrt(law.a**2 + 4 * law.c * (time - law.b)))


def mass_per_time(law: Coefficients, root: Floats) -> Floats:
    return 2 * root / (law.a + 2 * law.c * root)
