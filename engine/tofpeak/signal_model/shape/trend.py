"""A line shape that changes along the record: a mixture of local shapes, straight between them."""

import math
from dataclasses import replace

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.components import APEX
from tofpeak.signal_model.shape.grid import CELL_SIZES, NODE_OFFSETS, NODES
from tofpeak.signal_model.shape.learning import Step, learn_shape
from tofpeak.signal_model.shape.model import Shape
from tofpeak.signal_model.shape.residuals import Residuals
from tofpeak.signal_model.shape.wings import Wings, common_wings
from tofpeak.types.base import Floats

FEWEST_PEAKS = 18  # reference peaks, so that each local shape has several
QUANTILES = (0.03, 0.5, 0.97)  # of their positions: where the local shapes are
SIGNIFICANT = 4.0  # Student's t of the trend
FOOT = (0.6, 2.5)  # in FWHM from the apex: where shapes differ once their widths are fitted


def learn_local_shapes(
    shape: Shape, residuals: Residuals, peaks: Floats, background: Background
) -> tuple[Shape, list[Step], Wings]:
    """One step for each local shape. There is only one until the reference peaks show a trend."""
    apex = peaks[:, APEX].copy()
    if not shape.local and not (len(apex) >= FEWEST_PEAKS and _has_trend(residuals, apex)):
        wings = common_wings(residuals, shape.at_nodes, peaks, np.ones(len(apex)), background)
        step = learn_shape(shape, residuals, wings.most)
        return step.shape, [step], wings
    positions = shape.positions if shape.local else np.quantile(apex, QUANTILES)
    steps, all_wings = [], []
    for own, before in zip(np.eye(len(positions)), shape.local or [shape] * 3, strict=True):
        shares = np.interp(apex, positions, own)
        all_wings.append(common_wings(residuals, before.at_nodes, peaks, shares, background))
        weighted = residuals._replace(weight=residuals.weight * shares[:, None])
        steps.append(learn_shape(before, weighted, all_wings[-1].most))
    local = tuple(step.shape for step in steps)
    wings = all_wings[1]._replace(height=max(each.height for each in all_wings))
    return replace(local[1], positions=positions, local=local), steps, wings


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
