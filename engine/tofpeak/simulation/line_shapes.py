"""Line shapes of the kinds that time-of-flight instruments show."""

from collections.abc import Callable
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape

ShapeName: TypeAlias = Literal[
    "gaussian", "tailed", "long_tailed", "fronting", "winged", "pedestal", "flight_time"
]
REACH = 30.0  # in FWHM; the wings are faded out over the last third of it


def _gaussian(x: Floats, sigma: float = 1.0) -> Floats:
    return np.exp(-0.5 * (x / sigma) ** 2) / sigma


def _tailed(x: Floats, decay: float) -> Floats:
    """A unit Gaussian convolved with an exponential."""
    logarithm: Floats = special.log_ndtr(x - 1 / decay) - x / decay
    return np.exp(logarithm)


def _flight_time(x: Floats) -> Floats:
    """Chen's shape: a Maxwell spread of starting speeds, seen in flight time."""
    inverse_square = np.maximum(x, 1e-3) ** -2.0
    return inverse_square * np.exp(-inverse_square)


_FORMULAS: dict[ShapeName, Callable[[Floats], Floats]] = {
    "gaussian": _gaussian,
    "tailed": lambda x: _tailed(x, 1.0),
    "long_tailed": lambda x: _tailed(x, 0.7) + 0.04 * _tailed(x, 8.0),
    "fronting": lambda x: _tailed(-x, 1.8),
    "winged": lambda x: _gaussian(x) + 0.7 / (1 + (x / 1.2) ** 2),
    "pedestal": lambda x: _gaussian(x) + 0.2 * _gaussian(x - 2, 9.0),
    "flight_time": _flight_time,
}


@cache
def named_line_shape(name: ShapeName) -> LineShape:
    x = np.linspace(-120, 120, 240_001)
    y = _FORMULAS[name](x)
    above_half = x[y >= y.max() / 2]
    offset = 0.25 * np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(REACH / 0.25))
    density = np.interp(x[y.argmax()] + offset * np.ptp(above_half), x, y)
    density *= np.clip(3 - 3 * np.abs(offset) / REACH, 0, 1)
    density /= np.trapezoid(density, offset)
    return LineShape(name=name, offset=offset.tolist(), density=density.tolist())
