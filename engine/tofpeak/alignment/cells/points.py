"""From a spectrum's axes to its array positions, and back."""

import numpy as np

from tofpeak.alignment.times import to_position, to_time
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interval_near
from tofpeak.signal_model.axes import on_axis
from tofpeak.types.base import Floats
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Axis

NARROWEST = 1.0  # points: a narrower profile would fall between them
END = 16  # points whose slope carries an axis on beyond its end; files round their masses


def axis_values(spectrum: Spectrum, axis: Axis) -> Floats:
    return spectrum.mz if axis == "mz" and spectrum.mz is not None else spectrum.channel


def in_points(spectrum: Spectrum, axis: Axis, time: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Times, and widths at those times, counted in points."""
    spans = np.concatenate([time - 2 * width, time, time + 2 * width])
    places = places_on(axis_values(spectrum, axis), to_position(spans, axis))
    low, centre, high = places.reshape(3, -1)
    return centre, np.maximum((high - low) / 4, NARROWEST)


def time_at(spectrum: Spectrum, axis: Axis, points: Floats) -> Floats:
    """NaN beyond the record."""
    inside = np.where((points >= 0) & (points <= len(spectrum) - 1), points, np.nan)
    return to_time(on_axis(axis_values(spectrum, axis), inside)[0], axis)


@kernel
def places_on(values: Floats, wanted: Floats) -> Floats:
    """Where each wanted value would lie among the rising `values`, even beyond them."""
    places, last, i = np.empty(len(wanted)), len(values) - 1, 0
    for n in range(len(wanted)):
        i = interval_near(values, wanted[n], i)
        low, high = i, i + 1
        if wanted[n] < values[0]:
            low, high = 0, min(END, last)
        elif wanted[n] > values[last]:
            low, high = max(last - END, 0), last
        rise = values[high] - values[low]
        places[n] = low + ((wanted[n] - values[low]) / rise * (high - low) if rise > 0 else 0.0)
    return places
