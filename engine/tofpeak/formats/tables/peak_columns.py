"""The areas, heights, widths and S/N that the columns of a peak table state.

A relative area, or a cluster's, is not the peak's. A width may be in m/z, mDa or ppm, or come from
a resolution as m/z ÷ R. Areas stay in the unit of the program that wrote them.
"""

from collections.abc import Sequence

import numpy as np

from tofpeak.formats.draft import width_at
from tofpeak.formats.headings import describes_peaks, intensity_rank, measure_of, words_of
from tofpeak.formats.table import Column
from tofpeak.types.base import Floats

_TIME_UNITS = {"ps", "ns", "us", "s", "sec", "min", "channel", "channels", "ch", "points", "bins"}


def is_peak_table(columns: Sequence[Column]) -> bool:
    both = {"area", "height"} <= {measure_of(column.heading) for column in columns}
    return both or sum(describes_peaks(column.heading) for column in columns) >= 2


def stated_measures(
    columns: Sequence[Column], intensities: Sequence[Column], mz: Column | None, number: int
) -> dict[str, Floats]:
    """For the spectrum whose column is the `number`th of the `intensities`."""
    found: dict[str, Column] = {
        measure: column
        for measure in ("area", "height", "fwhm", "resolution", "snr")
        if (column := _column_of(measure, columns, intensities, number))
    }
    if len(found) == 1 and intensities[number] in found.values():
        return {}
    stated = {name: found[name].values for name in found if name in ("area", "height", "snr")}
    if "fwhm" in found and (fwhm := _width(found["fwhm"], mz)) is not None:
        stated["fwhm"] = fwhm
    elif "resolution" in found and mz:
        stated["fwhm"] = width_at(mz.values, found["resolution"].values)
    return stated


def _column_of(
    measure: str, columns: Sequence[Column], intensities: Sequence[Column], number: int
) -> Column | None:
    """Spectra side by side each have a column of their own, or else none."""
    if measure_of(intensities[number].heading) == measure:
        return intensities[number]
    named = [c for c in columns if c.is_numeric and measure_of(c.heading) == measure]
    if len(intensities) == 1:
        return min(named, key=lambda column: intensity_rank(column.heading), default=None)
    return named[number] if len(named) == len(intensities) else None


@np.errstate(all="ignore")
def _width(column: Column, mz: Column | None) -> Floats | None:
    """In m/z, or in the axis's own unit where there is no m/z."""
    words = set(words_of(column.heading))
    if mz is None:
        return None if words & {"ppm", "da", "mda", "u", "mz"} else column.values
    if words & _TIME_UNITS:
        return None
    if "ppm" in words:
        return column.values * mz.values * 1e-6
    return column.values * 1e-3 if words & {"mda", "mu", "mamu", "mmu"} else column.values
