"""Resolve an image into components."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tofpeak.imaging.counting import ion_intensity, ion_size
from tofpeak.imaging.factorize import basis, moments, scaling
from tofpeak.imaging.factorize.alternation import alternate, purest_spectra
from tofpeak.imaging.factorize.nnls import solve_nnls
from tofpeak.imaging.factorize.rank import fit_analog_noise, rank_of_counts
from tofpeak.imaging.peak_columns import MAX_PEAKS, brightest_peaks
from tofpeak.imaging.separate.separating import separate
from tofpeak.imaging.sparse import Matrix, columns, sparse_rows, tile_labels
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Bools, Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.factorization import Factorization, FactorizeReport, FactorizeSettings
from tofpeak.types.imaging.image import Image

_MOST_SUGGESTED = 10  # more components than this are rarely told apart; ask for them by number
_SCREE_LENGTH = 32
_PLACE_IONS = 500  # enough that a tile's spectrum is chemistry more than noise


@dataclass(frozen=True, eq=False)
class _Problem:
    """The table to fit, its weights, and the second moments of the weighted table."""

    table: Matrix
    present: Bools
    row_weight: Floats
    column_weight: Floats
    gram: Floats
    ions_per_pixel: float


@dataclass(frozen=True, eq=False)
class _Model:
    """Scores [pixel, k] and loadings [peak, k] in the table's units, and facts for the report."""

    scores: Floats
    loadings: Floats
    mean: Floats
    facts: dict[str, Any] = field(default_factory=dict)
    cutoff: float | None = None


def factorize(
    image: Image, settings: FactorizeSettings | None = None, progress: Progress = ignore_progress
) -> Factorization:
    """Resolve an image into component spectra (loadings) and their maps (scores).

    A profile with over 2,000 occupied channels is separated first, and of over 2,000 peaks the
    brightest are used. Both give a warning.

    The non-negative methods start from the most distinct patches of the image. `basis` uses a grid
    of Gaussians, 9 to 33 along a side, that follows the spatial power spectrum.

    Poisson weights are removed from the result, and do not affect `maf`. They are capped at those
    of a pixel with a quarter of the mean count and of a peak with a hundredth, so that a single ion
    cannot claim a component.

    The suggested rank counts the eigenvalues that noise cannot explain. With fewer than 12 peaks of
    analog data, it may miss components that change from pixel to pixel.
    """
    settings, warnings = settings or FactorizeSettings(), list[str]()
    if not image.report.centroided and np.count_nonzero(np.diff(image.start)) > MAX_PEAKS:
        image = separate(image, progress=stage(progress, 0, 0.3))[0]
        warnings.append(f"The profile was first separated into {len(image.channel)} peaks.")
    peaks = brightest_peaks(image, warnings)
    problem, rank = _pose(image, peaks, settings)
    progress(0.35)
    components = _choose_components(problem, settings, rank, warnings)
    settings = settings.model_copy(update={"components": components})
    if settings.method in ("full", "basis"):
        model = _resolve(problem, components, settings, stage(progress, 0.35, 0.95))
    else:
        model = _rotate(problem, components, settings)
    residual, relative = _residual(problem, model)
    report = FactorizeReport(
        settings=settings.model_copy(update={"cutoff": model.cutoff}),
        relative_residual=relative,
        suggested_rank=rank,
        pixel_size=image.report.pixel_size,
        scree=_scree(problem),
        warnings=warnings + _doubts(model, settings),
        **model.facts,
    )
    progress(1.0)
    return _on_image(image, peaks, model, residual, report)


def _pose(image: Image, peaks: Ints, settings: FactorizeSettings) -> tuple[_Problem, int]:
    counts, size = sparse_rows(columns(image, slice(None))[:, peaks]), ion_size(image)
    table = scaling.normalised(counts, settings.scaling)
    weights = scaling.weights(table, settings.scaling)
    gram = moments.gram_matrix(table, *weights)
    if ion := ion_intensity(image):
        rank = rank_of_counts(counts, gram if settings.scaling == "poisson" else None, ion)
    else:
        rank = fit_analog_noise(counts, image.present)[0]
    density = np.abs(image.channel_totals).sum() / size / image.report.pixels
    return _Problem(table, image.present, *weights, gram, density), rank


def _choose_components(
    problem: _Problem, settings: FactorizeSettings, rank: int, warnings: list[str]
) -> int:
    pixels, peaks = np.count_nonzero(np.diff(problem.table.indptr)), problem.table.shape[1]
    if settings.components is None:
        if rank > _MOST_SUGGESTED:
            warnings.append(
                f"{rank} components stand above the noise; {_MOST_SUGGESTED} were fitted. "
                "Set `components` for more."
            )
        return min(rank, _MOST_SUGGESTED)
    if settings.components > min(pixels, peaks):
        raise InputError(
            f"{settings.components} components cannot be found in {peaks} peaks and {pixels} "
            f"pixels with ions; ask for at most {min(pixels, peaks)}"
        )
    return settings.components


def _resolve(
    problem: _Problem, components: int, settings: FactorizeSettings, progress: Progress
) -> _Model:
    """Non-negative loadings from the pixels or from the basis, then scores for every pixel."""
    scaled = scaling.weighted(problem.table, problem.row_weight, problem.column_weight)
    axes = moments.principal_axes(problem.gram)[1][:, :components]
    coordinates, shape = scaled @ axes, (problem.present.shape[0], problem.present.shape[1])
    places = _tile_means(coordinates, shape, problem.ions_per_pixel)
    start = purest_spectra(places, axes, np.random.default_rng(settings.seed))
    data, grid, cutoff = scaled, None, None
    if settings.method == "basis":
        cutoff = settings.cutoff or basis.find_cutoff(coordinates.T.reshape(-1, *shape))
        grid = basis.make_grid(shape, cutoff)
        data = basis.project(scaled, shape, grid)
    fit = alternate(data, start, settings, progress)
    # Each pixel is solved by itself, so its weight drops out.
    products = problem.table @ (fit.loadings * problem.column_weight[:, None])
    scores = solve_nnls(fit.loadings.T @ fit.loadings, products)
    loadings = fit.loadings / problem.column_weight[:, None]
    scores, loadings = scores * loadings.sum(axis=0), loadings / loadings.sum(axis=0)
    order = np.argsort(-scores.sum(axis=0), kind="stable")
    facts = {
        "converged": fit.converged,
        "iterations": len(fit.residuals),
        "convergence": fit.residuals,
        "basis": grid,
    }
    return _Model(scores[:, order], loadings[:, order], np.zeros(len(loadings)), facts, cutoff)


def _tile_means(values: Floats, shape: tuple[int, int], ions_per_pixel: float) -> Floats:
    side = int(np.clip(np.ceil(np.sqrt(_PLACE_IONS / ions_per_pixel)), 1, max(max(shape) // 8, 1)))
    labels = tile_labels(shape, side)[0]
    return np.array([np.bincount(labels, column) for column in values.T]).T / side**2


def _centred(problem: _Problem) -> tuple[Floats, Floats]:
    """The weighted mean spectrum, and the covariance of the weighted table about it."""
    weight = problem.row_weight**2 * problem.present.ravel()
    mean = problem.table.T @ weight / weight.sum()
    scaled_mean = mean * problem.column_weight
    return mean, problem.gram / weight.sum() - np.outer(scaled_mean, scaled_mean)


def _rotate(problem: _Problem, components: int, settings: FactorizeSettings) -> _Model:
    """Principal components or autocorrelation factors: linear filters on each pixel."""
    facts = {}
    if settings.method == "pca":
        mean, covariance = _centred(problem)
        axes = moments.principal_axes(covariance)[1][:, :components]
        weight = problem.column_weight[:, None]
        filters, loadings = axes * weight, axes / weight
    else:
        mean, filters, loadings, correlation = _autocorrelated(problem, components)
        facts["autocorrelation"] = correlation.tolist()
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(components)]
    size = np.linalg.norm(loadings, axis=0) * np.sign(largest)
    return _Model((problem.table @ filters - mean @ filters) * size, loadings / size, mean, facts)


def _autocorrelated(problem: _Problem, components: int) -> tuple[Floats, Floats, Floats, Floats]:
    """MAF is blind to the weights of peaks, and weights on pixels would add false texture."""
    table, used = problem.table, problem.present.ravel().astype(float)
    mean = table.T @ used / used.sum()
    covariance = moments.gram_matrix(table, used, np.ones(len(mean))) / used.sum()
    covariance -= np.outer(mean, mean)
    filters, correlation = moments.autocorrelation_factors(table, problem.present, covariance)
    if len(correlation) < components:
        raise InputError(
            f"the pixels vary in only {len(correlation)} ways, too few for {components} "
            "autocorrelation factors; ask for fewer"
        )
    filters = filters[:, :components]
    return mean, filters, covariance @ filters, correlation[:components]


def _scree(problem: _Problem) -> list[float]:
    variances = np.linalg.eigvalsh(_centred(problem)[1])[::-1].clip(0)
    return [float(share) for share in variances[:_SCREE_LENGTH] / (variances.sum() or 1)]


def _residual(problem: _Problem, model: _Model) -> tuple[Floats, float]:
    """‖x − m‖ for each pixel as √(x·x − 2 x·m + m·m), which never forms the dense model m."""
    table = problem.table
    scores = np.c_[model.scores, problem.present.ravel()] * problem.present.reshape(-1, 1)
    loadings = np.c_[model.loadings, model.mean]
    power = scaling.with_values(table, table.data**2) @ np.ones(table.shape[1])
    cross = scores @ (loadings.T @ loadings) - 2 * (table @ loadings)
    squares = (power + np.einsum("pk,pk->p", scores, cross)).clip(0)
    return np.sqrt(squares), float(np.sqrt(squares.sum() / power.sum()))


def _doubts(model: _Model, settings: FactorizeSettings) -> list[str]:
    doubts = []
    if not model.facts.get("converged", True):
        doubts.append(
            f"The loadings were still moving after {settings.max_iterations} iterations. Raise "
            "`max_iterations`, or ask for fewer components."
        )
    if unused := int((~model.scores.any(axis=0)).sum()):
        doubts.append(f"{unused} of the components are in no pixel; ask for fewer.")
    return doubts


def _on_image(
    image: Image, peaks: Ints, model: _Model, residual: Floats, report: FactorizeReport
) -> Factorization:
    """Put the loadings back on the image's whole axis, and mask the absent pixels."""
    spectra = np.zeros((model.loadings.shape[1] + 1, len(image.channel)))
    spectra[:, peaks] = np.c_[model.loadings, model.mean].T
    maps = np.where(
        image.present, np.c_[model.scores, residual].T.reshape(-1, *image.shape), np.nan
    )
    return Factorization(
        report, maps[:-1], spectra[:-1], spectra[-1], maps[-1], image.channel, image.mz
    )
