"""A line shape as a lookup table, and peaks drawn with it into bins."""

import math

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.peak_table import APEX, AREA, LOG_WIDTH
from tofpeak.peaks.joint.polyline import interval
from tofpeak.types.base import Floats

REACH = 40  # in FWHM; anything farther from its peak is background
FINE_STEPS = 64  # rows to a FWHM, which puts interpolation errors near 10⁻⁴ of the apex
ROUGH_STEPS = 8  # enough for a table of allowances
CUMULATIVE, DENSITY = range(2)
NEGLIGIBLE = 0.02  # a wing is drawn until it falls below this share of the noise in one FWHM


@kernel
def tabulate(offset: Floats, density: Floats, steps: int) -> Floats:
    """Running integral and density, `steps` times a FWHM; the density is 0 outside `offset`."""
    table, row = np.zeros((2 * REACH * steps + 1, 2)), 1
    for i in range(len(offset) - 1):
        slope = (density[i + 1] - density[i]) / (offset[i + 1] - offset[i])
        while row < len(table) - 1 and row <= (offset[i + 1] + REACH) * steps:
            beyond = row / steps - REACH - offset[i]
            table[row, DENSITY] = max(density[i] + slope * beyond, 0.0) if beyond > -1e-9 else 0.0
            row += 1
    total = 0.0
    for row in range(len(table) - 1):
        total += (table[row, DENSITY] + table[row + 1, DENSITY]) * (0.5 / steps)
        table[row + 1, CUMULATIVE] = total
    return table


@kernel
def look_up(table: Floats, u: float) -> tuple[float, float]:
    """The running integral and the density, `u` FWHM from the apex."""
    last = len(table) - 1
    place = (u + REACH) * (last / (2 * REACH))
    place = min(place if place > 0 else 0.0, last - 1e-6)  # NaN too must stay inside the table
    whole = int(place)
    row, share = np.uint64(whole), place - whole  # unsigned spares numba's check for negatives
    after = row + np.uint64(1)
    return (
        table[row, CUMULATIVE] + share * (table[after, CUMULATIVE] - table[row, CUMULATIVE]),
        table[row, DENSITY] + share * (table[after, DENSITY] - table[row, DENSITY]),
    )


@kernel
def draw_peak(
    sums: Floats, edges: Floats, variance: Floats, table: Floats, peak: Floats, sign: float
) -> None:
    """Add area·(F(u₁) − F(u₀)) to each bin where that matters beside the bins' `variance`."""
    apex, area, width = peak[APEX], sign * peak[AREA], math.exp(peak[LOG_WIDTH])
    top = interval(edges, apex)
    size = edges[top + 1] - edges[top]
    faint = NEGLIGIBLE * math.sqrt(variance[top] * width / size) / peak[AREA]
    before = after = 1.5
    while before < REACH and look_up(table, -before)[1] > faint:
        before *= 1.3
    while after < REACH and look_up(table, after)[1] > faint:
        after *= 1.3
    first = max(top - int(before * width / size) - 1, 0)
    stop = min(top + int(after * width / size) + 2, len(sums))
    near_sums, near_edges, per_channel = sums[first:stop], edges[first + 1 : stop + 1], 1 / width
    below = look_up(table, (edges[first] - apex) * per_channel)[0]
    for b in range(len(near_sums)):
        above = look_up(table, (near_edges[b] - apex) * per_channel)[0]
        near_sums[b] += area * (above - below)
        below = above


@kernel
def add_peaks(sums: Floats, edges: Floats, variance: Floats, table: Floats, peaks: Floats) -> None:
    for p in range(len(peaks)):
        draw_peak(sums, edges, variance, table, peaks[p], 1.0)


def draw_peaks(edges: Floats, variance: Floats, table: Floats, peaks: Floats) -> Floats:
    sums = np.zeros(len(variance))
    add_peaks(sums, edges, variance, table, peaks)
    return sums
