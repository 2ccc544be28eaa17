"""From array positions to a spectrum's channels and masses."""

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Curve
from tofpeak.types.spectrum import Spectrum


def on_axis(axis: Floats | None, position: Floats) -> tuple[Floats, Floats]:
    """The axis' value and slope at fractional positions; NaN where there is no axis."""
    if axis is None or len(axis) < 2:
        return np.full(len(position), np.nan), np.full(len(position), np.nan)
    return _read_axis(_plain(axis), _plain(position))


def _plain(values: Floats) -> Floats:
    """Any other kind of array would be compiled for."""
    return values if values.flags.carray and values.dtype == np.float64 else np.array(values, float)


@kernel
def _read_axis(axis: Floats, position: Floats) -> tuple[Floats, Floats]:
    value, slope, last = np.empty(len(position)), np.empty(len(position)), len(axis) - 1
    for n, place in enumerate(position):
        below = int(min(place if place > 0 else 0.0, last - 1))
        value[n] = axis[below] + (place - below) * (axis[below + 1] - axis[below])
        # Files round their masses, so the slope is taken over several points.
        low, high = max(below - 4, 0), min(below + 5, last)
        slope[n] = (axis[high] - axis[low]) / (high - low)
    return value, slope


def curve_on_axis(spectrum: Spectrum, position: Floats, value: Floats) -> Curve:
    return Curve(channel=on_axis(spectrum.channel, position)[0].tolist(), value=value.tolist())
