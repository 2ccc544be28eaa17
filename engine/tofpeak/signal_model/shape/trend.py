"""A line shape that changes along the record: a mixture of local shapes, straight between them."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import value_at
from tofpeak.numerics.robust import kth_smallest
from tofpeak.numerics.rows import column_of, copy_into
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.components import APEX
from tofpeak.signal_model.shape.grid import CELL_SIZES, FINE_OFFSETS, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.learning import learn_shape
from tofpeak.signal_model.shape.model import LEARNT, Shape, make_shape
from tofpeak.signal_model.shape.residuals import Residuals
from tofpeak.signal_model.shape.wings import Wings, common_wings
from tofpeak.types.base import Floats

FEWEST_PEAKS = 18  # reference peaks, so that each local shape has several
QUANTILES = (0.03, 0.5, 0.97)  # of their positions: where the local shapes are
SIGNIFICANT = 4.0  # Student's t of the trend
FOOT = (0.6, 2.5)  # in FWHM from the apex: where shapes differ once their widths are fitted


@kernel
def learn_local_shapes(
    shape: Shape, residuals: Residuals, peaks: Floats, background: Background
) -> tuple[Shape, Floats, float, Wings]:
    """One step for each local shape. There is only one until the reference peaks show a trend.

    Also returns what was divided out of each, as `rescale` takes it, and the steps' mean size.
    """
    apex = column_of(peaks, APEX)
    positions = _positions(shape, residuals, apex)
    count, size, height = len(positions), 0.0, 0.0
    curves, scales = np.empty((2, count, len(FINE_OFFSETS))), np.empty((3, count))
    misfits = np.empty((count, shape.misfits.shape[1]))
    variance, usual = shape.variance, Wings((np.inf, np.inf), 0.0, 0.0)
    for n in range(count):
        last, shares = min(n, len(shape.positions) - 1), _shares(positions, n, apex)
        before, weighted = shape.at_nodes[last], _weighted(residuals, shares)
        wings = common_wings(residuals, before, peaks, shares, background)
        step = learn_shape(
            before, shape.misfits[last], weighted, wings.most, curves[0, n], curves[1, n]
        )
        copy_into(misfits[n], step.misfit)
        scales[0, n], scales[1, n], scales[2, n] = step.scale
        size, height = size + step.size / count, max(height, wings.height)
        if n == count // 2:
            variance, usual = step.variance, wings
    learnt = make_shape(LEARNT, positions, curves[0], curves[1], misfits, variance)
    return learnt, scales, size, Wings(usual.most, height, usual.variance)


@kernel
def _positions(shape: Shape, residuals: Residuals, apex: Floats) -> Floats:
    if len(shape.positions) > 1 or len(apex) < FEWEST_PEAKS or not _has_trend(residuals, apex):
        return shape.positions
    positions = np.empty(len(QUANTILES))
    for n, share in enumerate(QUANTILES):
        rank = share * (len(apex) - 1)
        below, above = kth_smallest(apex, int(rank)), kth_smallest(apex, int(rank) + 1)
        positions[n] = below + (rank - int(rank)) * (above - below)
    return positions


@kernel
def _shares(positions: Floats, n: int, apex: Floats) -> Floats:
    """How much local shape `n` has of each peak."""
    own, shares = np.zeros(len(positions)), np.empty(len(apex))
    own[n] = 1.0
    for p in range(len(apex)):
        shares[p] = value_at(positions, own, apex[p])
    return shares


@kernel
def _weighted(residuals: Residuals, shares: Floats) -> Residuals:
    excess, spread, weight, noise_share, has_shoulder, freedom = residuals
    weight = weight.copy()
    for p in range(len(shares)):
        for node in range(NODES):
            weight[p, node] *= shares[p]
    return Residuals(excess, spread, weight, noise_share, has_shoulder, freedom)


@kernel
def _has_trend(residuals: Residuals, apex: Floats) -> bool:
    """Whether the residual at either foot rises or falls with the order of the peaks.

    The regression is judged by the peaks' own scatter about it, with outliers clipped.
    """
    count = len(apex)
    foot, weight, rank = np.empty(count), np.empty(count), np.zeros(count)
    for p in range(count):
        for other in apex:
            rank[p] += other < apex[p]
    for side in (-1, 1):
        for p in range(count):
            area, variance = 0.0, 1e-5
            for node in range(NODES):
                if FOOT[0] < side * NODE_OFFSETS[node] < FOOT[1]:
                    area += residuals.excess[p, node] * CELL_SIZES[node]
                    variance += CELL_SIZES[node] ** 2 / (residuals.weight[p, node] + 1e-200)
            foot[p], weight[p] = area, 1 / variance
        if abs(_student_t(rank, foot, weight)) > SIGNIFICANT:
            return True
    return False


@kernel
def _student_t(x: Floats, y: Floats, weight: Floats) -> float:
    """Of the slope of Huber's regression."""
    robust, t = weight.copy(), 0.0
    for _ in range(3):
        total = mean_x = mean_y = spread = moment = squares = 0.0
        for n in range(len(x)):
            total += robust[n]
            mean_x, mean_y = mean_x + robust[n] * x[n], mean_y + robust[n] * y[n]
        mean_x, mean_y = mean_x / total, mean_y / total
        for n in range(len(x)):
            spread += robust[n] * (x[n] - mean_x) ** 2
            moment += robust[n] * (x[n] - mean_x) * (y[n] - mean_y)
        slope = moment / spread
        for n in range(len(x)):
            squares += robust[n] * (y[n] - mean_y - slope * (x[n] - mean_x)) ** 2
        variance = max(squares / (len(x) - 2), 1.0)
        for n in range(len(x)):
            z = abs(y[n] - mean_y - slope * (x[n] - mean_x)) * math.sqrt(weight[n] / variance)
            robust[n] = weight[n] / max(z / 1.5, 1.0)
        t = slope * math.sqrt(spread / variance)
    return t
