"""A line shape as a lookup table, and peaks drawn with it into bins."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.polyline import interval
from tofpeak.types.base import Floats

REACH = 40  # in FWHM; anything farther from its peak is background
STEPS = 64  # rows to a FWHM, which puts interpolation errors near 10⁻⁴ of the apex
OFFSETS = np.linspace(-REACH, REACH, 2 * REACH * STEPS + 1)
CUMULATIVE, DENSITY = range(2)
NEGLIGIBLE = 0.02  # a wing is drawn until it falls below this share of the noise in one FWHM


@kernel
def tabulate(offset: Floats, density: Floats) -> Floats:
    """A row of running integral and density for each of `OFFSETS`; 0 outside the given ones."""
    table = np.zeros((2 * REACH * STEPS + 1, 2))
    i = 0
    for row in range(1, len(table) - 1):
        u = row / STEPS - REACH
        while i < len(offset) - 2 and offset[i + 1] < u:
            i += 1
        if offset[0] <= u <= offset[-1]:
            share = (u - offset[i]) / (offset[i + 1] - offset[i])
            table[row, DENSITY] = density[i] + share * (density[i + 1] - density[i])
    for row in range(1, len(table)):
        step = (table[row - 1, DENSITY] + table[row, DENSITY]) * (0.5 / STEPS)
        table[row, CUMULATIVE] = table[row - 1, CUMULATIVE] + step
    return table


@kernel
def look_up(table: Floats, u: float) -> tuple[float, float]:
    """The running integral and the density, `u` FWHM from the apex."""
    place = min(max((u + REACH) * STEPS, 0.0), 2 * REACH * STEPS - 1e-6)
    row = np.uint64(place)  # unsigned, which spares numba's check for negative indices
    after, share = row + np.uint64(1), place - row
    return (
        table[row, CUMULATIVE] + share * (table[after, CUMULATIVE] - table[row, CUMULATIVE]),
        table[row, DENSITY] + share * (table[after, DENSITY] - table[row, DENSITY]),
    )


@kernel
def draw_peak(
    sums: Floats, edges: Floats, variance: Floats, table: Floats, peak: Floats, sign: float
) -> None:
    """Add area·(F(u₁) − F(u₀)) to each bin where that matters beside the bins' `variance`."""
    width, b = math.exp(peak[LOG_WIDTH]), interval(edges, peak[APEX])
    faint = NEGLIGIBLE * math.sqrt(variance[b] * width / (edges[b + 1] - edges[b])) / peak[AREA]
    before = after = float(REACH)
    while before > 2 and look_up(table, -0.8 * before)[1] < faint:
        before *= 0.8
    while after > 2 and look_up(table, 0.8 * after)[1] < faint:
        after *= 0.8
    first = interval(edges, peak[APEX] - before * width)
    last = interval(edges, peak[APEX] + after * width)
    apex, area, per_channel = peak[APEX], sign * peak[AREA], 1 / width
    below = look_up(table, (edges[first] - apex) * per_channel)[0]
    for b in range(first, last + 1):
        above = look_up(table, (edges[b + 1] - apex) * per_channel)[0]
        sums[b] += area * (above - below)
        below = above


@kernel
def draw_peaks(edges: Floats, variance: Floats, table: Floats, peaks: Floats) -> Floats:
    sums = np.zeros(len(edges) - 1)
    for p in range(len(peaks)):
        draw_peak(sums, edges, variance, table, peaks[p], 1.0)
    return sums
