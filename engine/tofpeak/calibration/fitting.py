"""The weighted fit of the law to the matched references, with errors scaled to the residuals."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, stats

from tofpeak.calibration.law import terms
from tofpeak.types.base import Bools, Floats

OUTLIER_RISK = 0.01  # of dropping a sound reference from a calibration
CURVATURE_RISK = 0.05  # of taking a straight axis for a curved one


@dataclass(frozen=True, eq=False)
class Points:
    """Matched references: √m, the peak's time and counting error, and the FWHM there."""

    root: Floats
    time: Floats
    sigma: Floats
    width: Floats

    def where(self, kept: Bools) -> "Points":
        return Points(self.root[kept], self.time[kept], self.sigma[kept], self.width[kept])


@dataclass(frozen=True, eq=False)
class LawFit:
    """(a, b, c) and their covariance. True peaks stray from the law by `scatter` × FWHM."""

    coefficients: Floats
    covariance: Floats
    scatter: float
    curvature_ignored: bool = False


def fit_law(points: Points, size: int) -> LawFit:
    """Fit the first `size` coefficients.

    A straight law on a curved axis errs most beyond the references, which its own covariance would
    hide. It then takes the quadratic fit's covariance, plus the square of its distance from it.
    """
    fit = _fit_with_scatter(points, size, cautious=True)
    spare = len(points.root) - 3
    if size == 3 or spare < 1:
        return fit
    plain = _fit_with_scatter(points, 3, cautious=False)
    limit = stats.t.isf(CURVATURE_RISK / 2, spare)
    if plain.coefficients[2] ** 2 < limit**2 * plain.covariance[2, 2]:
        return fit
    curved = _fit_with_scatter(points, 3, cautious=True)
    bias = fit.coefficients - curved.coefficients
    return LawFit(fit.coefficients, curved.covariance + np.outer(bias, bias), curved.scatter, True)


def find_outliers(points: Points, size: int) -> Bools:
    """Mark, worst first, each reference that a fit to the others rules out by Student's test."""
    kept = np.ones(len(points.root), bool)
    while (spare := kept.sum() - size - 1) >= 1:
        suspect = _most_suspect(points, kept, size)
        others = kept & (np.arange(len(kept)) != suspect)
        fit = _fit_with_scatter(points.where(others), size, cautious=False)
        row = terms(points.root)[suspect]
        variance = row @ fit.covariance @ row + _variance(points, fit.scatter)[suspect]
        miss = abs(points.time[suspect] - row @ fit.coefficients) / np.sqrt(variance)
        if miss < stats.t.isf(OUTLIER_RISK / 2 / kept.sum(), spare):
            break
        kept = others
    return ~kept


def _most_suspect(points: Points, kept: Bools, size: int) -> int:
    """The reference with the largest residual for its leverage."""
    points = points.where(kept)
    fit, design = _fit_with_scatter(points, size, cautious=False), terms(points.root)
    variance = _variance(points, fit.scatter)
    left = variance - np.einsum("ij,jk,ik->i", design, fit.covariance, design)
    misfit = (points.time - design @ fit.coefficients) ** 2 / np.maximum(left, 1e-9 * variance)
    return int(np.flatnonzero(kept)[misfit.argmax()])


def _fit_with_scatter(points: Points, size: int, cautious: bool) -> LawFit:
    """Add to the counting errors the least scatter that brings χ² down to its degrees of freedom.

    That is Paule and Mandel's estimate. Few references fix it poorly, so a `cautious` fit widens
    it by Student's factor, and two sigmas still hold 95% of errors.
    """
    spare = len(points.root) - size

    def excess(scatter: float) -> float:
        residual = points.time - terms(points.root) @ _solve(points, size, scatter).coefficients
        return float((residual**2 / _variance(points, scatter)).sum() - spare)

    counting_only = _solve(points, size, 0.0)
    if spare == 0 or excess(0.0) <= 0:
        return counting_only
    misfit = (points.time - terms(points.root) @ counting_only.coefficients) / points.width
    scatter = optimize.brentq(excess, 0, 2 * np.linalg.norm(misfit), rtol=1e-6)
    fit = _solve(points, size, scatter)
    if not cautious:
        return fit
    widened = scatter * stats.t.isf(0.025, spare) / stats.norm.isf(0.025)
    weight = 1 / np.sqrt(_variance(points, scatter))
    response = _pseudo_inverse(points, size, weight) * weight
    covariance = response * _variance(points, widened) @ response.T
    return replace(fit, covariance=covariance, scatter=float(widened))


def _variance(points: Points, scatter: float) -> Floats:
    return points.sigma**2 + (scatter * points.width) ** 2


def _solve(points: Points, size: int, scatter: float) -> LawFit:
    weight = 1 / np.sqrt(_variance(points, scatter))
    inverse = _pseudo_inverse(points, size, weight)
    return LawFit(inverse @ (points.time * weight), inverse @ inverse.T, scatter)


def _pseudo_inverse(points: Points, size: int, weight: Floats) -> Floats:
    """Three rows, the last of them zero for a straight law."""
    design = terms(points.root)[:, :size] * weight[:, None]
    norm = np.linalg.norm(design, axis=0)
    return np.pad(np.linalg.pinv(design / norm) / norm[:, None], ((0, 3 - size), (0, 0)))
