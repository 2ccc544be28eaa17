"""The line shapes that the papers assume, as functions of the distance from the apex in FWHM."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape

HALF_MAXIMA = (0.61104, 2.07631)  # the two u at which exp(−1/u²)/u² is half its maximum
STRETCH = HALF_MAXIMA[1] - HALF_MAXIMA[0]
LEAST_POINTS = 5  # in a window: a height, a level and an apex, and two more to judge the fit


@dataclass(frozen=True)
class Shape:
    """`profile` gives the value, which is 1 at the apex, and its slope."""

    name: str
    profile: Callable[[Floats], tuple[Floats, Floats]]
    area: float
    """Under a peak of unit height and unit FWHM."""
    middle: float
    """Halfway between the half maxima."""
    reach: tuple[float, float]

    def window(self, apex: float, width: float) -> tuple[int, int]:
        """Start and stop of the points from one half maximum to the other."""
        half = max(width, LEAST_POINTS) / 2
        centre = apex + self.middle * width
        start, stop = int(np.ceil(centre - half)), int(np.floor(centre + half)) + 1
        return start, stop

    def tabulate(self) -> LineShape:
        front, back = np.arcsinh(4 * np.array(self.reach))
        offset = np.sinh(np.r_[np.linspace(front, 0, 50)[:-1], np.linspace(0, back, 100)]) / 4
        density = self.profile(offset)[0] / self.area
        return LineShape(name=self.name, offset=offset.tolist(), density=density.tolist())


def _gaussian(x: Floats) -> tuple[Floats, Floats]:
    value = np.exp(-4 * np.log(2) * x**2)
    return value, -8 * np.log(2) * x * value


def _flight_time(x: Floats) -> tuple[Floats, Floats]:
    """exp(1 − 1/u²)/u² with u = 1 + 1.46528 x (Chen 2005, 4.15 and 4.16)."""
    inverse = 1 / np.maximum(1 + STRETCH * x, 0.05)
    value = inverse**2 * np.exp(1 - inverse**2)
    return value, 2 * STRETCH * value * inverse * (inverse**2 - 1)


GAUSSIAN = Shape("gaussian", _gaussian, float(np.sqrt(np.pi / np.log(16))), 0.0, (-3, 3))
FLIGHT_TIME = Shape(
    "flight_time",
    _flight_time,
    area=float(np.e * np.sqrt(np.pi) / 2 / STRETCH),
    middle=(sum(HALF_MAXIMA) / 2 - 1) / STRETCH,
    reach=(-0.6, 100),  # the tail falls as 1/u², and under 1% of the area lies beyond
)
SHAPES = {shape.name: shape for shape in (FLIGHT_TIME, GAUSSIAN)}
