"""From flight time to m/z."""

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw

_NEWTON_STEPS = 12  # a cubic term moves the root by about 1%, so five reach full precision


def signed_mz(time: Floats, law: FlightTimeLaw, cubic: float = 0.0) -> Floats:
    """Solve t = t₀ + a·r + b·r² + c·r³ for r = √(m/z). Before time zero m/z is negative."""
    flight = time - law.time_zero
    a, b = np.float64(law.scale), law.quadratic
    with np.errstate(all="ignore"):
        root = 2 * flight / (a + np.sqrt(a * a + 4 * b * flight))  # stable as b goes to 0
        if cubic:
            root = np.where(np.isfinite(root), root, flight / a)
            for _ in range(_NEWTON_STEPS):
                miss = ((cubic * root + b) * root + a) * root - flight
                root = root - miss / ((3 * cubic * root + 2 * b) * root + a)
            root[np.abs(miss) > 1e-6 * (np.abs(flight) + 1)] = np.nan
        mz: Floats = root * np.abs(root)
    if not np.isfinite(mz).all() or (np.diff(mz[np.argsort(time, kind="stable")]) < 0).any():
        raise InputError("the calibration gives no rising m/z over the whole record; check it")
    return mz
