"""A line shape as a lookup table, and peaks drawn with it into bins."""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES, Lanes
from tofpeak.numerics.polyline import interval, interval_near
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.types.base import Floats

REACH = 40  # in FWHM; anything farther from its peak is background
FINE_STEPS = 64  # rows to a FWHM, which puts interpolation errors near 10⁻⁴ of the apex
ROUGH_STEPS = 8  # enough for a table of allowances
CUMULATIVE, DENSITY = range(2)
NEGLIGIBLE = 0.02  # a wing is drawn until it falls below this share of the noise in one FWHM
_EXTENTS: Floats = np.geomspace(1.5, REACH, 13)  # in FWHM


@lean_kernel
def tabulate(offset: Floats, density: Floats, table: Floats) -> None:
    """Fill in the running integral and the density, which is 0 outside `offset`."""
    last = len(table) - 1
    steps = last / (2 * REACH)
    step, total, before = 1 / steps, 0.0, 0.0
    row = min(max(math.ceil((offset[0] - 1e-9 + REACH) * steps), 1), last)
    for n in range(row):
        table[n, CUMULATIVE] = table[n, DENSITY] = 0.0
    for i in range(len(offset) - 1):
        start, level = offset[i] + REACH, density[i]
        slope = (density[i + 1] - level) / (offset[i + 1] - offset[i])
        stop = max(min(math.floor((offset[i + 1] + REACH) * steps) + 1, last), row)
        first, rise = level + slope * (row * step - start), slope * step
        at_first = total + (before + first) * (0.5 * step)
        for n in range(stop - row):  # in closed form, so that no row waits for the last
            before = max(first + n * rise, 0.0)
            total = at_first + n * (first + before) * (0.5 * step)
            table[row + n, CUMULATIVE], table[row + n, DENSITY] = total, before
        row = stop
    for n in range(row, last + 1):
        table[n, CUMULATIVE], table[n, DENSITY] = total + before * (0.5 * step), 0.0


@inline_kernel
def look_up(table: Floats, u: float) -> tuple[float, float]:
    """The running integral and the density, `u` FWHM from the apex."""
    last = len(table) - 1
    place = (u + REACH) * (last / (2 * REACH))
    place = min(place if place > 0 else 0.0, last - 1e-6)  # NaN too must stay inside the table
    row = int(place)
    after, share = row + 1, place - row
    return (
        table[row, CUMULATIVE] + share * (table[after, CUMULATIVE] - table[row, CUMULATIVE]),
        table[row, DENSITY] + share * (table[after, DENSITY] - table[row, DENSITY]),
    )


@inline_kernel
def look_up_lanes(table: Floats, u: Lanes) -> tuple[Lanes, Lanes]:
    """`look_up`, at four places."""
    last = len(table) - 1
    place = (u + REACH) * (last / (2 * REACH))
    place = lanes.smaller(lanes.larger(place, 0.0), last - 1e-6)
    both: tuple[Lanes, Lanes] = lanes.between_rows(table, place)
    return both


@lean_kernel
def draw_peak(
    sums: Floats,
    edges: Floats,
    variance: Floats,
    table: Floats,
    peak: Floats,
    times: float,
    near: int,
) -> int:
    """Add area·(F(u₁) − F(u₀)) to each bin where that matters beside the bins' `variance`.

    Returns the bin of the apex, which serves as `near` for the next peak.
    """
    apex, area, width = peak[APEX], times * peak[AREA], math.exp(peak[LOG_WIDTH])
    top = interval_near(edges, apex, near)
    size = edges[top + 1] - edges[top]
    faint = NEGLIGIBLE * math.sqrt(variance[top] * width / size) / abs(area)
    b = max(top - int(_extent(table, faint, -1) * width / size) - 1, 0)
    stop = min(top + int(_extent(table, faint, 1) * width / size) + 2, len(sums))
    per_channel = 1 / width
    below = lanes.spread(look_up(table, (edges[b] - apex) * per_channel)[0])
    while b < min(stop, len(sums) - LANES + 1):
        above = look_up_lanes(table, (lanes.load(edges, b + 1) - apex) * per_channel)[0]
        lanes.store(sums, b, lanes.load(sums, b) + area * (above - lanes.preceding(below, above)))
        below, b = above, b + LANES
    for last in range(b, stop):
        low, high = (edges[last] - apex) * per_channel, (edges[last + 1] - apex) * per_channel
        sums[last] += area * (look_up(table, high)[0] - look_up(table, low)[0])
    return top


@inline_kernel
def _extent(table: Floats, faint: float, side: int) -> float:
    """The first of the `_EXTENTS` at which the density has fallen to `faint`."""
    middle, steps, passed = len(table) // 2, len(table) // (2 * REACH), 0
    is_above = True
    for extent in _EXTENTS[:-1]:
        is_above &= table[middle + side * int(extent * steps), DENSITY] > faint
        passed += is_above
    return float(_EXTENTS[passed])


@lean_kernel
def add_peaks(sums: Floats, edges: Floats, variance: Floats, table: Floats, peaks: Floats) -> None:
    near = 0
    for p in range(len(peaks)):
        near = draw_peak(sums, edges, variance, table, peaks[p], 1.0, near)


@lean_kernel
def add_rates(rate: Floats, positions: Floats, table: Floats, peaks: Floats) -> None:
    """Add the peaks' intensity at each of the rising positions."""
    for p in range(len(peaks)):
        apex, width = peaks[p, APEX], math.exp(peaks[p, LOG_WIDTH])
        first, last = (
            interval(positions, apex - REACH * width),
            interval(positions, apex + REACH * width),
        )
        for n in range(first, last + 2):
            rate[n] += peaks[p, AREA] / width * look_up(table, (positions[n] - apex) / width)[1]


@lean_kernel
def redraw_peaks(
    sums: Floats, edges: Floats, variance: Floats, table: Floats, peaks: Floats
) -> None:
    for b in range(len(sums)):
        sums[b] = 0.0
    add_peaks(sums, edges, variance, table, peaks)


@kernel
def draw_peaks(edges: Floats, variance: Floats, table: Floats, peaks: Floats) -> Floats:
    sums = np.zeros(len(variance))
    add_peaks(sums, edges, variance, table, peaks)
    return sums
