"""Fast kernels against plain, slow versions of the same mathematics."""

import numpy as np
import pytest
from scipy import optimize, stats

from tofpeak.numerics import lanes
from tofpeak.numerics.banded import factor_band, solve_band
from tofpeak.numerics.cholesky import invert
from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import (
    add_bin_sums,
    bin_sums,
    interpolate,
    interval_near,
    needed_knots,
)
from tofpeak.numerics.robust import (
    core_variance,
    lower_variance,
    quantile,
    weighted_medians,
    weighted_quantile,
)
from tofpeak.numerics.rows import ordered_by
from tofpeak.numerics.whittaker import fit_polyline
from tofpeak.peaks.joint.fit.cluster import WIDTH_FREEDOM, fit_cluster
from tofpeak.peaks.joint.fit.window import Window
from tofpeak.peaks.joint.steps import FINE
from tofpeak.signal_model.drawing import draw_peaks
from tofpeak.signal_model.shape.model import gaussian_shape


def test_a_band_solve_matches_a_dense_one():
    rng = np.random.default_rng(0)
    lower = np.triu(np.tril(rng.normal(size=(12, 12))), -3) + 3 * np.eye(12)
    matrix, right = lower @ lower.T, rng.normal(size=12)
    band = np.array([[matrix[i, i - k] if k <= i else 0 for k in range(4)] for i in range(12)])
    expected = np.linalg.solve(matrix, right)
    factor_band(band)
    solve_band(band, right)
    assert right == pytest.approx(expected)


def test_the_smoother_and_its_variance_match_dense_least_squares():
    rng, knots = np.random.default_rng(1), np.linspace(0, 1, 9)
    x, y, weight = np.sort(rng.uniform(size=40)), rng.normal(size=40), rng.uniform(size=40)
    hats = np.array([np.interp(x, knots, row) for row in np.eye(9)]).T
    first, second = np.diff(np.eye(9), axis=0), np.diff(np.eye(9), 2, axis=0)
    penalty = 3 * (second.T @ second + 0.1 * first.T @ first)
    covariance = np.linalg.inv(hats.T @ (weight[:, None] * hats) + penalty)
    fit, variance = np.empty((2, 40))
    fit_polyline(x, y, weight, knots, np.full(9, 3.0), 0.1, fit, variance)
    assert fit == pytest.approx(hats @ covariance @ hats.T @ (weight * y))
    assert variance == pytest.approx(np.diag(hats @ covariance @ hats.T))


def test_bin_sums_read_a_polyline_at_the_bins_centres():
    edges = np.array([0.0, 2, 4, 8, 12])
    assert bin_sums(edges, np.array([2.0, 8]), np.array([1.0, 7])).tolist() == [2, 4, 20, 28]


@pytest.mark.parametrize("bins", [1, 3, 4, 5, 8, 37, 400])
@pytest.mark.parametrize("knots", [2, 9, 300])
def test_polylines_are_read_like_numpy_reads_them(bins, knots):
    rng = np.random.default_rng(bins * knots)
    edges = np.cumsum(rng.integers(1, 6, bins + 1)) - 0.5
    x, one = np.sort(rng.uniform(-3, 1.2 * edges[-1], knots)), rng.normal(size=knots)
    centres, sizes = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    expected = np.interp(centres, x, one)
    assert bin_sums(edges, x, one) == pytest.approx(expected * sizes)
    added = np.ones(bins)
    add_bin_sums(added, edges, x, one)
    assert added == pytest.approx(1 + np.interp(centres, x, one, 0, 0) * sizes)
    assert interpolate(x, one, centres) == pytest.approx(expected)
    found = [interval_near(edges, place, int(rng.integers(bins))) for place in x]
    assert found == (np.searchsorted(edges, x, "right") - 1).clip(0, bins - 1).tolist()


@pytest.mark.parametrize("count", [1, 3, 4, 7, 48])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.97])
def test_the_weighted_quantile_is_numpys(count, share):
    rng = np.random.default_rng(count)
    values, weights = rng.normal(size=count).round(1), rng.uniform(size=count)
    expected = np.quantile(values, share, weights=weights, method="inverted_cdf")
    assert weighted_quantile(values, weights, share) == expected
    assert quantile(values, share) == np.quantile(values, share, method="inverted_cdf")


@kernel
def four_medians(values, weights):
    return lanes.apart(weighted_medians(values.ravel(), weights.ravel()))


@pytest.mark.parametrize("count", [1, 2, 7, 48])
def test_four_weighted_medians_are_numpys(count):
    rng = np.random.default_rng(count)
    values, weights = rng.normal(size=(count, 4)).round(1), rng.uniform(size=(count, 4))
    weights[1::3] = 0
    expected = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
    assert four_medians(values, weights) == tuple(expected)
    assert four_medians(values, weights * [1, 0, 1, 1]) == tuple(expected * [1, 0, 1, 1])


def test_rows_that_tie_keep_their_order():
    table = np.array([[2.0, 0], [1, 1], [2, 2], [1, 3]])
    assert ordered_by(table, 0)[:, 1].tolist() == [1, 3, 0, 2]


@pytest.mark.parametrize("apex", [-4.0, 3.0, 40.0, 79.0, 85.0])
def test_a_peak_is_drawn_whole_up_to_either_end_of_the_record(apex):
    edges, peak = np.arange(0.0, 83, 2), np.array([[1e6, apex, np.log(10)]])
    drawn = draw_peaks(edges, np.ones(41), gaussian_shape().table, peak)
    assert drawn == pytest.approx(1e6 * np.diff(stats.norm.cdf(edges, apex, 10 / 2.35482)), abs=150)


def test_thinning_keeps_a_curve_within_its_tolerance():
    x = np.linspace(0, 10, 500)
    keep = needed_knots(x, np.sin(x), np.full(500, 0.01))
    assert keep.sum() < 40
    assert np.interp(x, x[keep], np.sin(x[keep])) == pytest.approx(np.sin(x), abs=0.01)


def test_a_cluster_fit_finds_the_optimum_and_its_curvature():
    edges, ones = np.arange(0.0, 81, 2), np.ones(40)

    def mean(p):
        shares = (
            a * np.diff(stats.norm.cdf(edges, x, np.exp(w) / 2.35482))
            for a, x, w in p[1:].reshape(-1, 3)
        )
        return 3 + 2 * p[0] + sum(shares)

    def loss(p):
        strain = (p[3::3] - np.log(10)) ** 2 / (WIDTH_FREEDOM * 0.01)
        prior = 0.5 * 4 * p[0] ** 2 + 0.5 * (WIDTH_FREEDOM + 1) * np.log1p(strain).sum()
        return (mean(p) - counts * np.log(mean(p))).sum() + prior

    true = np.array([0, 9000, 35, np.log(10), 4000, 46, np.log(10)])
    counts = np.random.default_rng(2).poisson(mean(true)).astype(float)
    window = Window(
        0,
        40,
        edges,
        counts,
        3 * ones,
        ones,
        ones,
        4.0,
        -1.0,
        np.log(10),
        (0.01, 0.01),
        np.empty((0, 6)),
        FINE,
    )
    fit = fit_cluster(
        window, gaussian_shape().table, true * [1, 0.7, 1.05, 1.05, 1.5, 1.05, 1], -np.inf
    )
    sigma = np.sqrt(np.diag(invert(fit.cholesky)))
    best = optimize.minimize(lambda z: loss(true + z * sigma), np.zeros(7), method="BFGS")
    assert (fit.parameters - true) / sigma == pytest.approx(best.x, abs=0.3)
    steps = np.diag(0.1 * sigma)
    at = true + best.x * sigma
    curvature = [
        [loss(at + a + b) - loss(at + a - b) - loss(at - a + b) + loss(at - a - b) for a in steps]
        for b in steps
    ]
    assert np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 0.04))) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("outliers", [0.0, 0.3])
def test_robust_variances_find_the_noise_among_peaks(outliers):
    rng = np.random.default_rng(3)
    values = rng.normal(0, 2, 20_000) + (rng.random(20_000) < outliers) * rng.uniform(
        20, 99, 20_000
    )
    assert lower_variance(values) == pytest.approx(4, rel=0.06)
    assert core_variance(values**2, False) == pytest.approx(4, rel=0.06)
