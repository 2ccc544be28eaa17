"""The residuals of the reference peaks on the line shape's grid, and their robust mean."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.polyline import interval
from tofpeak.numerics.robust import weighted_medians
from tofpeak.signal_model.components import APEX, AREA, LOG_WIDTH
from tofpeak.signal_model.drawing import look_up, look_up_lanes
from tofpeak.signal_model.shape.grid import CELL_EDGES, CELL_SIZES, CORE_ZONE, NODES, ZONES
from tofpeak.signal_model.signal import MISFIT_LENGTH, Signal
from tofpeak.types.base import Bools, Floats

BACKGROUND_REPEATS = 3.0  # cells that share one error of the background
BRIGHTEST, FAR_WING = 16, 12  # only so many peaks are read at so many outermost nodes
MISFIT_KEPT = 0.1
REJECTION = 4.7  # Tukey's constant, in σ: a neighbour or an isotope gets no weight
SPENT = 1.2  # points to a FWHM that a peak's own three parameters use up
RESIDUAL, VARIANCE, DRAWN, MISFIT, EXPECTED, DETAIL = range(6)  # rows of sums over one peak's cells
_MISFIT_REPEATS: Floats = np.maximum(MISFIT_LENGTH / CELL_SIZES, 1.0)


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
    sums = np.zeros((6, NODES + 1))
    for node in range(NODES + 1):  # overlapping peaks share a residual by what each may have left
        edge = CELL_EDGES[node]
        sums[EXPECTED, node] = look_up(table, edge)[0] + look_up(misfit_table, edge)[0]
    for node in range(NODES):
        sums[EXPECTED, node] = sums[EXPECTED, node + 1] - sums[EXPECTED, node]
    for p in range(len(peaks)):
        first = 0 if p < BRIGHTEST else FAR_WING
        _detail(signal.edges, running_sum, table, peaks[p], sums[DETAIL])
        _sum_in_cells(signal, peaks[p], first, sums)
        _weigh_cells(signal, sums, peaks[p], first, residuals, p)
        residuals.freedom[p] = max(1 - SPENT**2 * math.exp(-2 * peaks[p, LOG_WIDTH]), 0.0)
    return residuals


@lean_kernel
def _sum_in_cells(signal: Signal, peak: Floats, first: int, sums: Floats) -> None:
    """Fill the rows of `sums` from the bins, each shared out evenly. A clipped one is ∞ noisy."""
    edges, apex, width = signal.edges, peak[APEX], math.exp(peak[LOG_WIDTH])
    high = apex + CELL_EDGES[first] * width
    b, end, rates = interval(edges, high), -np.inf, lanes.spread(0.0)
    for node in range(first, NODES - first):
        low, high, total = high, apex + CELL_EDGES[node + 1] * width, lanes.spread(0.0)
        if low < edges[0] or high > edges[-1]:
            sums[VARIANCE, node] = np.inf
            continue
        while end < high:
            total += max(end - low, 0.0) * lanes.if_above(end, low, rates, 0.0)
            start, end, own = edges[b], edges[b + 1], signal.peak_sum[b]
            noise = (signal.variance[b] + signal.gain * own) / signal.weight[b]
            residual = signal.sums[b] - signal.level[b] - own
            rates = lanes.of(residual, noise, own, signal.misfit[b]) / (end - start)
            low, b = max(low, start), b + 1
        total += (high - low) * rates
        sums[RESIDUAL, node], sums[VARIANCE, node], sums[DRAWN, node], sums[MISFIT, node] = (
            lanes.apart(total)
        )


@lean_kernel
def _weigh_cells(
    signal: Signal, sums: Floats, peak: Floats, first: int, residuals: Residuals, p: int
) -> None:
    area, width, row = peak[AREA], math.exp(peak[LOG_WIDTH]), sums.shape[1]
    of_background = signal.background_variance[interval(signal.background_knots, peak[APEX])]
    for start in range(first, NODES - first, LANES):
        node = min(start, NODES - first - LANES)
        variance, misfit = (
            lanes.load(sums, VARIANCE * row + node),
            lanes.load(sums, MISFIT * row + node),
        )
        drawn, size = lanes.load(sums, DRAWN * row + node), lanes.load(CELL_SIZES, node)
        drawn = lanes.larger(drawn, 0.0 - drawn)
        share = area * lanes.load(sums, EXPECTED * row + node) / (drawn + misfit + 1e-300)
        share, length = lanes.smaller(share, 1.0), size * width
        unit, floor = area * size, of_background * length * length
        # Part of a channel has part of its noise.
        noise = variance * lanes.smaller(length, 1.0) + floor
        shared = variance + BACKGROUND_REPEATS * floor
        precision = 1 / (shared + lanes.load(_MISFIT_REPEATS, node) * misfit * misfit)
        detail = lanes.load(sums, DETAIL * row + node + 1) - lanes.load(sums, DETAIL * row + node)
        per_unit = 1 / unit
        excess = share * (lanes.load(sums, RESIDUAL * row + node) + detail) * per_unit
        spread = (noise + misfit * misfit + signal.gain**2) * per_unit * per_unit
        for cells, values in (
            (residuals.excess, excess),
            (residuals.spread, spread),
            (residuals.weight, share * unit * unit * precision),
            (residuals.noise_share, shared * precision),
        ):
            lanes.store(cells, p * NODES + node, lanes.if_above(np.inf, variance, values, 0.0))


@lean_kernel
def _detail(
    edges: Floats, running_sum: Floats, table: Floats, peak: Floats, detail: Floats
) -> None:
    """What single channels add to the bins' running residual, at the cell edges in a peak's core.

    Bins are wide enough to hide a sharp rise, and with it where the apex lies.
    """
    width = math.exp(peak[LOG_WIDTH])
    b = interval(edges, peak[APEX] + CELL_EDGES[ZONES[CORE_ZONE]] * width)
    for node in range(ZONES[CORE_ZONE], ZONES[CORE_ZONE + 1] + 1):
        x, detail[node] = peak[APEX] + CELL_EDGES[node] * width, 0.0
        if not edges[0] < x < edges[-1]:
            continue
        while edges[b + 1] <= x:
            b += 1
        low, high, channel = edges[b], edges[b + 1], math.floor(x + 0.5) - 0.5
        if high - low > 1:
            ends, along = lanes.of(channel, channel + 1, low, high), (x - low) / (high - low)
            counted = lanes.of(
                running_sum[int(channel + 0.5)], running_sum[int(channel + 1.5)],
                running_sum[int(low + 0.5)], running_sum[int(high + 0.5)],
            )  # fmt: skip
            own = peak[AREA] * look_up_lanes(table, (ends - peak[APEX]) / width)[0]
            parts = lanes.of(channel + 1 - x, x - channel, along - 1, -along)
            detail[node] = lanes.total(parts * (counted - own))


@kernel
def robust_mean(residuals: Residuals) -> tuple[Floats, Floats]:
    """One step of Tukey's biweight from the weighted median at each node.

    Returns the excess and its weight. Misfit decides how the peaks weigh against each other, but
    their mean is the shape of the peaks at hand, so little of it is left in the weight.
    """
    excess, weight = np.empty(NODES), np.empty(NODES)
    block = np.empty((2, LANES * len(residuals.excess)))
    for start in range(0, NODES, LANES):
        node = min(start, NODES - LANES)
        is_far = node + LANES <= FAR_WING or node >= NODES - FAR_WING
        count = min(len(residuals.excess), BRIGHTEST) if is_far else len(residuals.excess)
        for p in range(count):
            at = p * NODES + node
            lanes.store(block[0], p * LANES, lanes.load(residuals.excess, at))
            lanes.store(block[1], p * LANES, lanes.root(lanes.load(residuals.weight, at)))
        median = weighted_medians(block[0][: count * LANES], block[1][: count * LANES])
        total, moment, allowance = lanes.spread(1e-300), lanes.spread(0.0), lanes.spread(0.0)
        for at in range(node, count * NODES, NODES):
            own = lanes.load(residuals.excess, at)
            spread = lanes.load(residuals.spread, at) + 0.09 * median * median + 1e-300
            far = (own - median) * (own - median) / (REJECTION**2 * spread)
            near = lanes.larger(1 - far * far, 0.0)
            influence = lanes.load(residuals.weight, at) * near * near
            total, moment = total + influence, moment + influence * own
            allowance += influence * (1 - lanes.load(residuals.noise_share, at))
        allowance /= total
        noise = lanes.larger(1 - allowance, 0.0)
        lanes.store(excess, node, moment / total)
        lanes.store(weight, node, total / (noise + MISFIT_KEPT * allowance))
    return excess, weight
