"""The residuals of the reference peaks on the line shape's grid, and their robust mean."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.polyline import interval
from tofpeak.numerics.robust import weighted_quantile
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up
from tofpeak.signal_model.shape.grid import CELL_EDGES, CELL_SIZES, CORE_ZONE, NODES, ZONES
from tofpeak.signal_model.signal import MISFIT_LENGTH, Signal
from tofpeak.types.base import Bools, Floats

BACKGROUND_REPEATS = 3.0  # cells that share one error of the background
BRIGHTEST, FAR_WING = 16, 12  # only so many peaks are read at so many outermost nodes
MISFIT_KEPT = 0.1
REJECTION = 4.7  # Tukey's constant, in σ: a neighbour or an isotope gets no weight
SPENT = 1.2  # points to a FWHM that a peak's own three parameters use up


class Residuals(NamedTuple):
    """A row per peak and a column per node, in units of the shape's density."""

    excess: Floats  # over the present shape
    spread: Floats  # its variance, with the misfit expected
    weight: Floats  # its information, which neighbouring nodes do not repeat
    noise_share: Floats  # of the variance that the weight stands for
    has_shoulder: Bools  # one for each peak, as is the next
    freedom: Floats  # the share of its points that could show a misfit


@kernel
def accumulate_residuals(
    signal: Signal,
    running_sum: Floats,
    table: Floats,
    misfit_table: Floats,
    peaks: Floats,
    has_shoulder: Bools,
) -> Residuals:
    """Sum the residual in each node's cell around each peak. The brightest peaks come first."""
    cells = np.zeros((4, len(peaks), NODES))
    residuals = Residuals(
        cells[0], cells[1], cells[2], cells[3], has_shoulder, np.empty(len(peaks))
    )
    expected = np.zeros(NODES)  # overlapping peaks share a residual by what each may have put there
    for node in range(NODES):
        for sign, edge in ((-1.0, CELL_EDGES[node]), (1.0, CELL_EDGES[node + 1])):
            expected[node] += sign * (look_up(table, edge)[0] + look_up(misfit_table, edge)[0])
    for p in range(len(peaks)):
        skipped = 0 if p < BRIGHTEST else FAR_WING
        _accumulate_peak(
            signal,
            _detail(signal.edges, running_sum, table, peaks[p]),
            expected,
            peaks[p],
            skipped,
            residuals,
            p,
        )
    return residuals


@lean_kernel
def _accumulate_peak(
    signal: Signal,
    detail: Floats,
    expected: Floats,
    peak: Floats,
    skipped: int,
    residuals: Residuals,
    p: int,
) -> None:
    edges, area, apex, width = signal.edges, peak[AREA], peak[APEX], math.exp(peak[LOG_WIDTH])
    of_background = signal.background_variance[interval(signal.background_knots, apex)]
    residuals.freedom[p] = max(1 - (SPENT / width) ** 2, 0.0)
    b = np.uint64(interval(edges, apex + CELL_EDGES[skipped] * width))
    for node in range(skipped, NODES - skipped):
        low, high = apex + CELL_EDGES[node] * width, apex + CELL_EDGES[node + 1] * width
        if low < edges[0] or high > edges[-1]:
            continue
        residual, variance, drawn, misfit = detail[node + 1] - detail[node], 0.0, 0.0, 0.0
        while True:
            start, end = edges[b], edges[b + np.uint64(1)]
            part = max(min(high, end) - max(low, start), 0.0) / (end - start)
            own = signal.peak_sum[b]
            residual += part * (signal.sums[b] - signal.level[b] - own)
            noise = signal.variance[b] + signal.gain * own
            variance += part * (noise if signal.weight[b] == 1 else noise / signal.weight[b])
            drawn, misfit = drawn + part * own, misfit + part * signal.misfit[b]
            if end >= high:
                break
            b += np.uint64(1)
        if not variance < np.inf:
            continue
        share = min(area * expected[node] / (abs(drawn) + misfit + 1e-300), 1.0)
        unit, floor = area * CELL_SIZES[node], of_background * (high - low) ** 2
        noise = variance * min(high - low, 1.0) + floor  # part of a channel has part of its noise
        variance += BACKGROUND_REPEATS * floor
        precision = 1 / (variance + max(MISFIT_LENGTH / CELL_SIZES[node], 1.0) * misfit**2)
        residuals.excess[p, node] = share * residual / unit
        residuals.spread[p, node] = (noise + misfit**2 + signal.gain**2) / unit**2
        residuals.weight[p, node] = share * unit**2 * precision
        residuals.noise_share[p, node] = variance * precision


@kernel
def _detail(edges: Floats, running_sum: Floats, table: Floats, peak: Floats) -> Floats:
    """What single channels add to the bins' running residual, at the cell edges in a peak's core.

    Bins are wide enough to hide a sharp rise, and with it where the apex lies.
    """
    detail, width = np.zeros(NODES + 1), math.exp(peak[LOG_WIDTH])
    b = interval(edges, peak[APEX] + CELL_EDGES[ZONES[CORE_ZONE]] * width)
    for node in range(ZONES[CORE_ZONE], ZONES[CORE_ZONE + 1] + 1):
        x = peak[APEX] + CELL_EDGES[node] * width
        if not edges[0] < x < edges[-1]:
            continue
        while edges[b + 1] <= x:
            b += 1
        channel = math.floor(x + 0.5) - 0.5
        for sign, low, high in ((1.0, channel, channel + 1), (-1.0, edges[b], edges[b + 1])):
            for edge, part in ((low, high - x), (high, x - low)):
                own = peak[AREA] * look_up(table, (edge - peak[APEX]) / width)[0]
                detail[node] += sign * part / (high - low) * (running_sum[int(edge + 0.5)] - own)
    return detail


@kernel
def robust_mean(residuals: Residuals) -> tuple[Floats, Floats]:
    """One step of Tukey's biweight from the weighted median at each node.

    Returns the excess and its weight. Misfit decides how the peaks weigh against each other, but
    their mean is the shape of the peaks at hand, so little of it is left in the weight.
    """
    excess, weight, allowance = np.zeros(NODES), np.zeros(NODES), np.zeros(NODES)
    values, weights = np.empty(len(residuals.excess)), np.empty(len(residuals.excess))
    for node in range(NODES):
        count = 0
        for p in range(len(values)):
            values[count], weights[count] = (
                residuals.excess[p, node],
                math.sqrt(residuals.weight[p, node]),
            )
            count += weights[count] > 0
        median = weighted_quantile(values[:count], weights[:count], 0.5) if count else 0.0
        for p in range(len(values)):
            if residuals.weight[p, node] == 0:
                continue
            spread = residuals.spread[p, node] + (0.3 * median) ** 2
            far = (residuals.excess[p, node] - median) ** 2 / (REJECTION**2 * spread)
            influence = residuals.weight[p, node] * max(1 - far * far, 0.0) ** 2
            excess[node] += influence * residuals.excess[p, node]
            weight[node] += influence
            allowance[node] += influence * (1 - residuals.noise_share[p, node])
        total = weight[node] + 1e-300
        excess[node] /= total
        misfit = MISFIT_KEPT * allowance[node] / total
        variance = max(1 - allowance[node] / total, 0.0) + misfit
        weight[node] = total / variance
    return excess, weight
