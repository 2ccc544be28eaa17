"""Each peak's measures and their uncertainties, in array positions."""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import value_at
from tofpeak.numerics.rows import column_of, rows_where
from tofpeak.peaks.joint.model import Model
from tofpeak.peaks.joint.report.goodness import judge_peaks
from tofpeak.peaks.joint.search import summits as summit
from tofpeak.peaks.joint.search.anchors import CERTAIN, is_lost
from tofpeak.peaks.joint.search.thresholds import log_odds
from tofpeak.signal_model import components as column
from tofpeak.signal_model.shape.model import typical
from tofpeak.types.base import Floats, Ints

# With counted ions an excess χ² is all misfit, part of which recurs in a repeat. These powers of
# it give the scatter that is seen between the halves of a spectrum.
APEX_POWER, AREA_POWER = 0.5, 0.7


@kernel
def measure_peaks(model: Model, peaks: Floats) -> tuple[Floats, Ints]:
    """A row for each number of `Measurements`, in its order, and the flags.

    The errors are a peak's own, scaled up where it fits badly, and those of the line shape.
    """
    shape, last, counted = model.shape, model.record.channels - 1.0, model.noise.counted
    flags, dispersions = judge_peaks(model.signal, typical(shape.tables), peaks)
    scores, tops = _summit_scores(model.anchors, peaks), np.empty(len(shape.positions))
    for n in range(len(tops)):
        tops[n] = shape.densities[n].max()
    measures, of_shape, of_wings = np.empty((10, len(peaks))), shape.variance, model.wings.variance
    for p, peak in enumerate(peaks):
        of_apex = dispersion = dispersions[p]
        if counted:
            of_apex, dispersion = dispersion**APEX_POWER, dispersion**AREA_POWER
        apex, area, width = peak[column.APEX], peak[column.AREA], math.exp(peak[column.LOG_WIDTH])
        of_area = dispersion * peak[column.AREA_VARIANCE] / area**2
        of_width = dispersion * peak[column.LOG_WIDTH_VARIANCE]
        of_both = dispersion * peak[column.AREA_WIDTH_COVARIANCE] / area
        height = area / width * value_at(shape.positions, tops, apex)
        for row, measure in enumerate((
            min(max(apex, 0.0), last),
            math.sqrt(of_apex * peak[column.APEX_VARIANCE] + of_shape.apex * width**2),
            width, width * math.sqrt(of_width + of_shape.width),
            area, area * math.sqrt(of_area + of_shape.area + of_wings),
            height, height * math.sqrt(abs(of_area + of_width - 2 * of_both) + of_shape.width / 4),
            max(1 / math.sqrt(of_area), scores[p]), log_odds(peak[column.LOG_LIKELIHOOD_RATIO]),
        )):  # fmt: skip
            measures[row, p] = measure
    return measures, flags


@kernel
def _summit_scores(anchors: Floats, peaks: Floats) -> Floats:
    """A peak's area may be ill divided from its pedestal's while its summit is plain to see."""
    scores, p = np.zeros(len(peaks)), 0
    # A score of just CERTAIN was given by `broad_peaks`, and not measured.
    is_measured = column_of(anchors, summit.SCORE) > CERTAIN
    for row in rows_where(anchors, is_measured & ~is_lost(anchors, peaks)):
        while (
            p < len(peaks) - 1
            and peaks[p, column.APEX] + peaks[p + 1, column.APEX] < 2 * row[summit.APEX]
        ):
            p += 1
        scores[p] = max(scores[p], row[summit.SCORE])
    return scores
