"""The fast scans against plain, slow statements of the same thing."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, stats

from tofpeak.peaks.published.scans import scan_level_fit, scan_snr
from tofpeak.peaks.published.shapes import FLIGHT_TIME, GAUSSIAN, SHAPES
from tofpeak.peaks.published.sliding import slide, template
from tofpeak.warm_up.published_pickers import warm_up

X = template(FLIGHT_TIME, 12.0)[1]
SIGNAL = (
    np.random.default_rng(0).normal(20, 5, 60) + 300 * GAUSSIAN.profile(np.arange(-3, 3, 0.1))[0]
)
WINDOWS = sliding_window_view(SIGNAL, len(X))


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_level_fit_is_least_squares(offset):
    fits = [np.polyfit(X, window, 1, full=True) for window in WINDOWS]
    height, variance = scan_level_fit(SIGNAL + offset, X)
    assert height == pytest.approx([fit[0][0] for fit in fits], rel=1e-5)
    assert variance == pytest.approx([fit[1][0] / len(X) for fit in fits], rel=1e-5)


@pytest.mark.parametrize("floating", [True, False])
def test_the_snr_scan_is_least_squares_weighted_by_the_line_shape(floating):
    design = np.column_stack([X, np.ones(len(X))] if floating else [X])
    for window, row in zip(WINDOWS, scan_snr(SIGNAL, X, 5.0, floating).T, strict=True):
        best = np.linalg.lstsq(design / np.sqrt(X)[:, None], window / np.sqrt(X))[0]
        height, square = best[0], (window - design @ best) ** 2
        expected = [0, 0, 0]
        if height > 0:
            noise = np.sqrt(np.mean(square * 5 / (5 + height * X)) / len(X))
            expected = [height, height * X.mean() / noise, np.mean(square / X)]
        assert row == pytest.approx(expected, rel=1e-6)


def test_the_floating_fit_maximises_sis_likelihood():
    window = WINDOWS[26]

    def cost(guess):
        height, level, gain = guess
        return -stats.norm.logpdf(window, height * X + level, np.sqrt(abs(gain * height * X))).sum()

    best = optimize.minimize(cost, [200, 50, 5], method="Nelder-Mead").x
    height, _, misfit = scan_snr(SIGNAL, X, 5.0, True)[:, 26]
    assert (height, misfit / height) == pytest.approx((best[0], best[2]), rel=1e-3)


def test_sliding_uses_the_window_that_belongs_to_each_point():
    width = np.repeat([6.0, 9.0, 14.0], 20)
    result = slide(SIGNAL, width, FLIGHT_TIME, lambda s, x: np.correlate(s, x)[None], rows=1)[0]
    for i in range(60):
        start, x = template(FLIGHT_TIME, width[i])
        inside = 0 <= i + start <= 60 - len(x)
        assert result[i] == pytest.approx(SIGNAL[i + start :][: len(x)] @ x if inside else 0)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=list(SHAPES))
def test_a_shape_has_the_width_area_and_slope_that_it_declares(shape):
    assert shape.profile(shape.middle + np.array([-0.5, 0.5]))[0] == pytest.approx(0.5, abs=1e-4)
    x = np.sinh(np.linspace(-12, 12, 40_001))
    value, slope = shape.profile(x)
    assert np.trapezoid(value, x) == pytest.approx(shape.area, rel=1e-4)
    assert slope == pytest.approx(np.gradient(value, x), abs=1e-3)


def test_warming_up_compiles_all_that_a_pick_needs():
    warm_up()
    assert (len(scan_level_fit.signatures), len(scan_snr.signatures)) == (1, 1)
