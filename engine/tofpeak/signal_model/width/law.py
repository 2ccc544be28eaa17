"""The instrument's FWHM along the record, and how much single peaks stray from it.

Isotope envelopes, adducts and unresolved neighbours widen a peak, but nothing narrows one. So
ln FWHM has a split Student distribution, with a scale of its own on the wide side, and the law is
its mode: where the sharp peaks lie.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.polyline import interpolate, value_at, with_knots
from tofpeak.numerics.robust import quantile
from tofpeak.numerics.whittaker import fit_polyline
from tofpeak.signal_model import components as column
from tofpeak.types.base import Bools, Floats

KNOTS = 25
# Knots are even in ln(1 + t/(EARLY·length)), in which a constant resolving power is near straight.
EARLY = 0.1
GRID = np.linspace(0, math.log(1 + 1 / EARLY), KNOTS)
_EVEN = np.linspace(0, 1, KNOTS)
BENDS = (0.15, 0.03, 0.006)  # the second differences of ln FWHM that are tried as typical
SLOPE = 0.4  # prior on ln FWHM from knot to knot; over all knots it allows about a power of one
LEAST_SCATTER = 0.02
USUAL_SCATTER = 0.12  # assumed until a few peaks show otherwise
USUAL_BROADENING = 0.4
LOPSIDED = 1.5  # a wide side's scale under this many times the narrow side's is the same
OUTLIER_FREEDOM = 3.0  # Student's ν: unresolved pairs and humps must not move the law
HUMP, FOLLOWERS = math.log(2.5), 5
SPIKE = math.log(1.6)  # below the lower quartile of all widths
FOCUSING = math.log(1.4)  # the most that delayed extraction narrows later peaks
NARROWEST = 0.8  # in channels; sampling cannot tell anything narrower apart


Scales: TypeAlias = tuple[float, float]


class WidthLaw(NamedTuple):
    knots: Floats  # array positions
    log_width: Floats
    variance: Floats  # of the law itself
    scatter: float  # of one peak's ln FWHM, below the law
    broadening: float  # and above it


@inline_kernel
def width_at(law: WidthLaw, position: float) -> float:
    return math.exp(value_at(law.knots, law.log_width, position))


@kernel
def widened(law: WidthLaw, by: Floats) -> WidthLaw:
    """With so much added to ln FWHM at each knot."""
    return WidthLaw(law.knots, law.log_width + by, law.variance, law.scatter, law.broadening)


@lean_kernel
def resolution_elements(law: WidthLaw) -> float:
    """The length of the record in FWHM."""
    total = 0.0
    for i in range(1, len(law.knots)):
        per_channel = math.exp(-0.5 * (law.log_width[i] + law.log_width[i - 1]))
        total += per_channel * (law.knots[i] - law.knots[i - 1])
    return total


@kernel
def fit_width_law(
    channels: int, apex: Floats, log_width: Floats, variance: Floats, is_first: bool
) -> WidthLaw:
    """A robust smooth curve through measured widths, given in order of apex.

    The first, from the raw record, keeps to the narrow side whatever the widths' distribution.
    """
    is_stray, usual, count = _is_stray(log_width), np.empty((3, len(apex))), 0
    for n in range(len(apex)):
        usual[0, count] = math.log1p(max(apex[n], 0.0) / (EARLY * channels))
        usual[1, count], usual[2, count] = log_width[n], variance[n]
        count += not is_stray[n]
    x, knots = usual[0][:count], GRID.copy()
    law, error, (scatter, broadening) = _fit(x, usual[1][:count], usual[2][:count], knots, is_first)
    law, error = law.copy(), error.copy()
    first = stop = 0
    for i in range(KNOTS):
        first, stop = first + (GRID[i] < x[0]), stop + (GRID[i] < x[-1])
        knots[i], error[i] = (
            math.expm1(GRID[i]) * EARLY * channels,
            min(error[i], 0.25),
        )
    _limit(law, first, stop, math.log(channels / 2))
    return WidthLaw(knots, law, error, scatter, broadening)


@kernel
def fixed_width_law(knots: Floats, width: Floats, scatter: float) -> WidthLaw:
    """A `scatter` of 0 stands for the usual."""
    # More knots, so that a line that is straight in width stays so in its logarithm.
    dense = with_knots(knots, knots[-1] * _EVEN)
    scatter = scatter or USUAL_SCATTER
    log_width = np.log(interpolate(knots, width, dense))
    return WidthLaw(dense, log_width, np.zeros(len(dense)), scatter, scatter)


@kernel
def refit_width_law(channels: int, law: WidthLaw, peaks: Floats) -> WidthLaw:
    apex, log_width, variance = _measured(peaks)
    return fit_width_law(channels, apex, log_width, variance, False) if len(apex) else law


@kernel
def refit_scatter(law: WidthLaw, peaks: Floats) -> WidthLaw:
    apex, log_width, variance = _measured(peaks)
    residual = log_width - interpolate(law.knots, law.log_width, apex)
    scatter, broadening = _scales(residual, variance, (law.scatter, law.broadening))
    return WidthLaw(law.knots, law.log_width, law.variance, scatter, broadening)


@kernel
def with_scatter(law: WidthLaw, scatter: float) -> WidthLaw:
    """Peaks that were found to be broadened may still be."""
    broadening = law.broadening if law.broadening > law.scatter else 0.0
    return WidthLaw(law.knots, law.log_width, law.variance, scatter, max(broadening, scatter))


@kernel
def _measured(peaks: Floats) -> tuple[Floats, Floats, Floats]:
    """Apex, ln FWHM and its variance, of the peaks whose own data tell something of their width."""
    measured, count = np.empty((3, len(peaks))), 0
    for peak in peaks:
        variance = peak[column.FREE_LOG_WIDTH_VARIANCE]
        is_clear = peak[column.AREA] > 5 * math.sqrt(peak[column.AREA_VARIANCE])
        if variance < 0.1 and is_clear and not peak[column.IS_PEDESTAL]:
            measured[0, count], measured[1, count] = peak[column.APEX], peak[column.FREE_LOG_WIDTH]
            measured[2, count], count = variance, count + 1
    return measured[0][:count], measured[1][:count], measured[2][:count]


@lean_kernel
def _limit(law: Floats, first: int, stop: int, widest: float) -> None:
    """Outside the knots that had peaks, widths are not believed to turn round or to run away."""
    first, last = min(first, KNOTS - 1), max(stop - 1, 0)
    most, least = max(law[max(first - 1, 0)], law[first]), min(law[last], law[min(stop, KNOTS - 1)])
    for i in range(first):
        law[i] = min(max(law[i], law[first] - 1), most)
    for i in range(last + 1, KNOTS):
        law[i] = min(max(law[i], least), law[last] + 1)
    later = np.inf
    for i in range(KNOTS - 1, -1, -1):
        later = min(later, law[i])
        law[i] = min(law[i], later + FOCUSING)
        law[i] = min(max(law[i], math.log(NARROWEST)), widest)


@kernel
def _is_stray(log_width: Floats) -> Bools:
    """Peaks widen with flight time. So one that is much wider than a later one is a hump, and a
    late one that is much narrower than most is a spike."""
    strays = np.zeros(len(log_width), np.bool_)
    narrowest = quantile(log_width, 0.25) - SPIKE
    for n in range(len(log_width)):
        strays[n] = log_width[n] < narrowest and 4 * n > len(log_width)
        for later in log_width[n + 1 : n + 1 + FOLLOWERS]:
            strays[n] |= narrowest < later < log_width[n] - HUMP
    return strays


@kernel
def _fit(
    x: Floats, y: Floats, variance: Floats, knots: Floats, is_first: bool
) -> tuple[Floats, Floats, Scales]:
    """Choose the stiffness by leave-one-out error, reweighting outliers down as the fit settles."""
    weight, stiffness, residual = np.empty(len(x)), np.empty(len(knots)), np.zeros(len(x))
    scales = USUAL_SCATTER, USUAL_BROADENING if is_first else USUAL_SCATTER
    best_cost, best_law, best_error, best_scales = np.inf, knots, knots, scales
    fit, fit_error = np.empty(len(x)), np.empty(len(x))
    for bend in BENDS:
        for i in range(len(knots)):
            stiffness[i] = 1 / bend**2
        for _ in range(6 if bend == BENDS[0] else 3):
            for n in range(len(x)):
                spread = variance[n] + scales[int(residual[n] > 0)] ** 2
                weight[n] = (OUTLIER_FREEDOM + 1) / (OUTLIER_FREEDOM * spread + residual[n] ** 2)
            tension = (bend / SLOPE) ** 2
            law, error = fit_polyline(x, y, weight, knots, stiffness, tension, fit, fit_error)
            for n in range(len(x)):
                leverage = min(weight[n] * fit_error[n], 0.9)
                residual[n] = (y[n] - fit[n]) / math.sqrt(1 - leverage)
            if not is_first:
                scales = _scales(residual, variance, scales)
        cost = 0.0
        for n in range(len(x)):
            left_out = residual[n] ** 2 / (1 - min(weight[n] * fit_error[n], 0.9))
            spreads = variance[n] + scales[0] ** 2, variance[n] + scales[1] ** 2
            cost += 2 * math.log(math.sqrt(spreads[0]) + math.sqrt(spreads[1]))
            spread = OUTLIER_FREEDOM * spreads[int(residual[n] > 0)]
            cost += (OUTLIER_FREEDOM + 1) * math.log(1 + left_out / spread)
        if cost < best_cost + 2:  # a stiffer law is preferred unless it is clearly worse
            best_cost, best_law, best_error, best_scales = min(cost, best_cost), law, error, scales
    return best_law, best_error, best_scales


@lean_kernel
def _scales(residual: Floats, variance: Floats, before: Scales) -> Scales:
    """One scale serves both sides, unless the wide side is clearly wider."""
    narrow = _scatter(residual, variance, before[0], -1.0)
    wide = _scatter(residual, variance, before[1], 1.0)
    if wide > LOPSIDED * max(narrow, 0.5 * USUAL_SCATTER):
        return narrow, wide
    both = math.sqrt(0.5 * (narrow**2 + wide**2))
    return both, both


@lean_kernel
def _scatter(residual: Floats, variance: Floats, scatter: float, side: float) -> float:
    """One side's spread beyond the measuring errors, by clipped moments and an imagined peak."""
    for _ in range(3):
        excess, total = 0.5 * USUAL_SCATTER**2, 0.5
        for n in range(len(residual)):
            spread = variance[n] + scatter**2
            weight = (scatter**2 / spread) ** 2 * (side * residual[n] > 0)
            # A squared unit normal, clipped at 3, has a mean of 0.857.
            excess += weight * (min(residual[n] ** 2, 3 * spread) / 0.857 - variance[n])
            total += weight
        scatter = math.sqrt(max(excess / total, LEAST_SCATTER**2))
    return scatter
