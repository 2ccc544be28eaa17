import numpy as np
import pytest
from scipy import optimize, sparse

from tofpeak.imaging.factorize import basis
from tofpeak.imaging.factorize.factorizing import factorize
from tofpeak.imaging.factorize.nnls import solve_nnls
from tofpeak.imaging.sparse import columns, make_image
from tofpeak.simulation.images import (
    droplets,
    peak_image,
    phase_maps,
    phase_spectra,
    region_labels,
    region_spectra,
    three_phases,
)
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.factorization import Factorization, FactorizeReport, FactorizeSettings

METHODS = ["full", "basis", "pca", "maf"]
PHASES = three_phases(48, peaks=60)


def dense(image):
    return columns(image, slice(None)).toarray().astype(float)


def as_image(cube, present=None):
    present = np.ones(cube.shape[:2], bool) if present is None else present
    matrix, channel = cube.reshape(-1, cube.shape[2]), np.arange(float(cube.shape[2]))
    return make_image(sparse.csr_array(matrix), present, channel, None, centroided=True)


def cosines(a, b):
    return (a / np.linalg.norm(a, axis=1)[:, None]) @ (b / np.linalg.norm(b, axis=1)[:, None]).T


@pytest.mark.parametrize("unknowns", [1, 3, 8, 20])
def test_nnls_agrees_with_scipy(unknowns):
    rng = np.random.default_rng(unknowns)
    matrix, sides = rng.normal(0.5, 1, (40, unknowns)), rng.normal(size=(200, 40))
    sides[0] = 0
    expected = [optimize.nnls(matrix, side)[0] for side in sides]
    for guess in (None, rng.normal(size=(200, unknowns)).clip(0)):
        found = solve_nnls(matrix.T @ matrix, sides @ matrix, guess)
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_nnls_survives_empty_and_repeated_columns():
    rng = np.random.default_rng(0)
    matrix, sides = rng.random((20, 5)), rng.normal(0.3, 1, (100, 20))
    matrix[:, 1], matrix[:, 3] = 0, matrix[:, 2]
    misfit = solve_nnls(matrix.T @ matrix, sides @ matrix) @ matrix.T - sides
    expected = [optimize.nnls(matrix, side)[1] for side in sides]
    np.testing.assert_allclose(np.linalg.norm(misfit, axis=1), expected, rtol=1e-8)


@pytest.mark.parametrize("method", ["full", "basis"])
@pytest.mark.parametrize("scaling", ["none", "poisson", "total", "total_poisson"])
def test_three_components_are_found(method, scaling):
    result = factorize(PHASES, FactorizeSettings(method=method, scaling=scaling))
    likeness = cosines(phase_spectra(60), result.loadings)
    assert result.report.suggested_rank == result.report.settings.components == 3
    assert likeness.max(axis=1).min() >= 0.99
    maps = result.scores[likeness.argmax(axis=1)].reshape(3, -1)
    assert np.diag(cosines(phase_maps(48).reshape(3, -1), maps)).min() > 0.95
    assert result.report.converged
    assert (np.diff(result.report.convergence) <= 1e-12).all()
    assert result.scores.min() >= 0 <= result.loadings.min()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scaling", ["none", "poisson"])
def test_the_residual_is_what_the_model_leaves(method, scaling):
    """On a non-square image with absent pixels, empty pixels and empty channels."""
    cube, present = dense(PHASES).reshape(48, 48, 60)[:20], np.ones((20, 48), bool)
    present[:4, :9] = False
    cube[~present] = cube[10] = cube[..., 7] = 0
    settings = FactorizeSettings(components=3, method=method, scaling=scaling)
    result = factorize(as_image(cube, present), settings)
    misfit = cube - result.mean - np.einsum("kyx,kp->yxp", result.scores, result.loadings)
    np.testing.assert_array_equal(np.isnan(result.residual), ~present)
    np.testing.assert_allclose(result.residual, np.linalg.norm(misfit, axis=2), atol=1e-5)
    expected = np.linalg.norm(misfit[present]) / np.linalg.norm(cube)
    assert result.report.relative_residual == pytest.approx(expected)
    assert not result.loadings[:, 7].any()


@pytest.mark.parametrize("method", METHODS)
def test_a_result_repeats_from_its_stored_settings(method):
    first = factorize(PHASES, FactorizeSettings(method=method, seed=5))
    report = FactorizeReport.model_validate_json(first.report.model_dump_json())
    stored = Factorization.restore(report, first.arrays())
    again = factorize(PHASES, stored.report.settings)
    assert again.report == first.report
    np.testing.assert_array_equal(again.scores, stored.scores)


def test_pca_agrees_with_a_dense_svd():
    result = factorize(PHASES, FactorizeSettings(components=2, method="pca", scaling="none"))
    _, sizes, axes = np.linalg.svd(dense(PHASES) - dense(PHASES).mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(np.abs(cosines(axes[:2], result.loadings)), np.eye(2), atol=1e-8)
    np.testing.assert_allclose(result.report.scree, (sizes**2 / (sizes**2).sum())[:32], atol=1e-10)


def test_maf_finds_a_faint_pattern_that_pca_loses_in_loud_noise():
    pattern = np.repeat([0.0, 1.0], 20)[:, None] * np.ones(30)
    rates = np.stack([np.full((40, 30), 400), 1 + 4 * pattern, np.full((40, 30), 100)], axis=2)
    image = as_image(np.random.default_rng(0).poisson(rates))
    pca, maf = (
        factorize(image, FactorizeSettings(components=1, method=method, scaling="none"))
        for method in ("pca", "maf")
    )
    score = maf.scores[0]
    assert abs(np.corrcoef(pca.scores.ravel(), pattern.ravel())[0, 1]) < 0.2
    assert np.corrcoef(score.ravel(), pattern.ravel())[0, 1] > 0.7
    steps = np.r_[np.diff(score, axis=0).ravel(), np.diff(score, axis=1).ravel()]
    assert maf.report.autocorrelation == pytest.approx([1 - (steps**2).mean() / score.var() / 2])


def test_the_grid_is_the_one_that_aram_works_out():
    grid = basis.make_grid((128, 128), 2 * 0.85)
    assert (grid.rows, grid.columns) == (9, 9)
    assert (grid.spacing / 64, grid.width / 64) == pytest.approx((0.3, 0.22), abs=0.01)


def test_the_basis_follows_the_detail_and_not_the_pixel_count():
    for side in (64, 256):
        ripple = np.cos(2 * np.pi * 5 * (np.arange(side) + 0.5) / side) * np.ones((side, 1))
        assert basis.find_cutoff(ripple[None]) == 5.5


def test_noise_alone_suggests_one_component():
    rng = np.random.default_rng(0)
    cube = rng.poisson(rng.lognormal(0, 1, (40, 40, 1)) * rng.lognormal(-2, 2, 80))
    assert factorize(as_image(cube)).report.suggested_rank == 1


@pytest.mark.parametrize(("regions", "peaks"), [(1, 5), (1, 40), (3, 8), (4, 40), (2, 400)])
@pytest.mark.parametrize("noise", ["relative", "constant"])
def test_the_rank_of_analog_data_is_the_number_of_materials(regions, peaks, noise):
    mean = region_spectra(regions, peaks, 1)[region_labels(16) % regions]
    errors = np.random.default_rng(0).normal(0, 0.1, mean.shape)
    image = peak_image(mean + errors * (mean if noise == "relative" else 1 / peaks))
    assert factorize(image, FactorizeSettings(method="pca")).report.suggested_rank == regions


def test_a_long_profile_is_separated_first():
    result = factorize(droplets(48, shift=0).image)
    assert "separated" in result.report.warnings[0]
    assert sorted(result.mz[result.loadings.argmax(axis=1)].round()) == [107, 145]


@pytest.mark.parametrize("method", ["full", "basis", "pca"])
@pytest.mark.parametrize("shape", [(1, 1, 4), (1, 9, 3), (4, 4, 1)])
def test_tiny_images_need_no_settings(method, shape):
    cube = np.random.default_rng(0).poisson(20, shape)
    assert (
        factorize(as_image(cube), FactorizeSettings(method=method)).report.relative_residual < 0.3
    )


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="at most 2"):
        factorize(as_image(np.ones((3, 3, 2))), FactorizeSettings(components=3))
    with pytest.raises(InputError, match="no ions"):
        factorize(as_image(np.zeros((3, 3, 2))))


def test_stopping_early_is_reported():
    report = factorize(PHASES, FactorizeSettings(max_iterations=2)).report
    assert (report.converged, report.iterations) == (False, 2)
    assert "max_iterations" in report.warnings[0]
