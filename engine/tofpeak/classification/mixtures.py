"""Chen's mixture fractions: where a spectrum lies on the simplex whose corners are the classes.

A mixture's areas are Σ a_k μ_k, with μ_k the pure spectra in shares of their total and a_k ≥ 0.
Like Chen's projection on discriminant axes this is generalised least squares, but the covariance
follows the composition, which is what makes the sigmas hold between the corners.
"""

import numpy as np
from scipy import optimize

from tofpeak.alignment.design import Design, means_by, replicate_sets
from tofpeak.classification.validation import Z_95
from tofpeak.types.base import Floats
from tofpeak.types.studies.model import PureSpectra
from tofpeak.types.studies.prediction import Fraction, Mixture

PRIOR_SPECTRA = 10  # how many spectra the common relative variation counts as, in each peak's own
MOST_FACTORS = 10
PRESENT = 3.0  # sigmas
MOST_SHARED = 0.95  # of a peak's variance may lie in the factors; the rest stays its own
LEAST_SIGMA = 1e-3  # of the mean share, for lists whose sigmas are unknown


def learn_pure_spectra(area: Floats, sigma: Floats, design: Design) -> PureSpectra:
    labels, classes = design.labels, len(design.classes)
    total = np.maximum(area.clip(0).sum(axis=1), 1e-9 * np.abs(area).max())
    share, noise = area / total[:, None], np.nan_to_num(sigma / total[:, None]) ** 2
    spectra, groups = np.array([(size.spectra, size.groups) for size in design.classes]).T
    mean = means_by(share, labels, classes)
    residuals = share - mean[labels]
    variance = means_by(residuals**2, labels, classes) * (spectra / (spectra - 1))[:, None]
    mean_noise = means_by(noise, labels, classes)
    excess = _moderated(variance - mean_noise, mean, groups)
    standardised = residuals / np.sqrt((excess + mean_noise)[labels] + 1e-300)
    return PureSpectra(
        mean,
        np.sqrt((excess + mean_noise) / groups[:, None]),
        np.sqrt(excess),
        _factors(standardised, int(groups.sum())),
        *_totals(total, design),
    )


def _moderated(excess: Floats, mean: Floats, groups: Floats) -> Floats:
    """Each peak's own variance, drawn towards the relative variation of the brighter peaks."""
    bright = mean >= max(np.median(mean), 1e-12)
    relative = max(np.median(excess[bright] / mean[bright] ** 2), 0) if bright.any() else 0
    own = ((groups - 1) / (groups - 1 + PRIOR_SPECTRA))[:, None]
    moderated: Floats = own * excess.clip(0) + (1 - own) * relative * mean**2
    return moderated


def _factors(standardised: Floats, independent: int) -> Floats:
    """Principal components that stand above the Marchenko–Pastur edge of pure noise."""
    spectra, peaks = standardised.shape
    _, singular, patterns = np.linalg.svd(standardised, full_matrices=False)
    excess = singular**2 / spectra - (1 + np.sqrt(peaks / independent)) ** 2
    kept = np.flatnonzero(excess > 0)[:MOST_FACTORS]
    factors = patterns[kept] * (singular[kept, None] / np.sqrt(spectra))
    capped: Floats = factors / np.sqrt(np.maximum(np.sum(factors**2, axis=0) / MOST_SHARED, 1))
    return capped


def _totals(total: Floats, design: Design) -> tuple[Floats, Floats]:
    """Each class's mean total area, and its standard error from the pooled spread of groups."""
    sets, classes = replicate_sets(design.labels, design.groups), len(design.classes)
    by_set = means_by(total, sets, sets.max() + 1)
    labels = design.labels[np.unique(sets, return_index=True)[1]]
    mean = means_by(by_set, labels, classes)
    variance = np.sum((by_set / mean[labels] - 1) ** 2) / (len(by_set) - classes)
    return mean, mean * np.sqrt(variance / np.bincount(labels))


def unmix(pure: PureSpectra, area: Floats, sigma: Floats, names: list[str]) -> Mixture | None:
    """None if there are too few peaks to tell, or no class contributes."""
    known = np.isfinite(area)
    total, classes = area[known].clip(0).sum(), len(names)
    if known.sum() < classes or total <= 0:
        return None
    share, noise = area / total, np.nan_to_num(sigma / total) ** 2 + (LEAST_SIGMA / len(area)) ** 2
    amounts = np.full(classes, 1 / classes)
    for _ in range(4):
        basis, target, unexplained = _whitened(pure, share, noise, amounts)
        amounts = optimize.nnls(basis, target, maxiter=100 * classes)[0]
        if not amounts.any():
            return None
    misfit = (unexplained + np.sum((basis @ amounts - target) ** 2)) / max(known.sum() - classes, 1)
    inverse = np.linalg.inv(basis)
    covariance = inverse @ inverse.T * max(misfit, 1)
    yield_doubt = np.diag((amounts * pure.total_sigma / pure.total) ** 2)
    shares = _fractions(names, amounts, inverse @ target, covariance, np.ones(classes))
    return Mixture(
        present=[name for name, share in shares.items() if share.value > PRESENT * share.sigma],
        fractions=_fractions(
            names, amounts, inverse @ target, covariance + yield_doubt, pure.total
        ),
        signal_shares=shares,
        misfit=misfit,
    )


def _whitened(
    pure: PureSpectra, share: Floats, noise: Floats, amounts: Floats
) -> tuple[Floats, Floats, float]:
    """The least-squares problem reduced to a triangle in the amounts, and the χ² outside it.

    The factors enter as nuisance terms with unit priors, and come first so that QR removes them.
    """
    variation, factors = amounts @ pure.variation, len(pure.factors)
    own = variation**2 * (1 - np.sum(pure.factors**2, axis=0))
    spread = np.sqrt(own + noise + amounts**2 @ pure.share_sigma**2)
    system = (np.vstack([pure.factors * variation, pure.share, share]) / spread).T
    priors = np.eye(system.shape[1]) * 1e-6  # classes with one and the same spectrum stay solvable
    priors[:factors] *= 1e6
    triangle = np.asarray(np.linalg.qr(np.vstack([system[np.isfinite(share)], priors]), mode="r"))
    return triangle[factors:-1, factors:-1], triangle[factors:-1, -1], float(triangle[-1, -1] ** 2)


def _fractions(
    names: list[str], amounts: Floats, unbounded: Floats, covariance: Floats, yields: Floats
) -> dict[str, Fraction]:
    """f_k ∝ a_k / yield_k. Intervals centre on the unbounded estimate, to hold at the edges."""
    doses = amounts / yields
    value = doses / doses.sum()
    slope = (np.eye(len(value)) - value[:, None]) / (yields * doses.sum())
    sigma = np.sqrt(np.einsum("ij,jk,ik->i", slope, covariance, slope).clip(0))
    centre = value + slope @ (unbounded - amounts)
    low, high = np.clip(centre - Z_95 * sigma, 0, value), np.clip(centre + Z_95 * sigma, value, 1)
    return {
        name: Fraction(value=value[k], sigma=sigma[k], interval=(low[k], high[k]))
        for k, name in enumerate(names)
    }
