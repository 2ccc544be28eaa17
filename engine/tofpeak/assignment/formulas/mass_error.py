"""How far peaks lie from their ions' true masses, learnt from the spectrum itself.

    error = √m · (a polynomial in √m) + FWHM · (the offsets of atoms and of inorganic ions) + noise

The noise holds the counting error and a scatter in proportion to the FWHM. Some peaks are blends of
unresolved ions, and stray farther.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tofpeak.assignment.formulas.competition import Guesses
from tofpeak.assignment.formulas.library import Library
from tofpeak.assignment.measured import Measured
from tofpeak.types.base import Floats, Ints

ANCHORS = np.array([15.0, 100.0])  # the m/z at which the axis's error is a parameter
WIDEST_PPM, USUAL_PPM = 3000.0, 100.0  # how far off a file's own axis may be, and usually is
CURVATURE = 0.05  # σ of the axis's bow between the anchors, in FWHM
ATOMIC_OFFSET, ATOMIC_SIGMA, INORGANIC_SIGMA = -0.15, 0.3, 0.15  # the priors, in FWHM
ALKALI_SHARE = 0.3  # of those offsets: alkali ions leave the surface slowly, as molecules do
SCATTERS = (0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.25)  # in FWHM
BLEND_SHARES, BLEND_SCATTER = (0.05, 0.15, 0.4), 0.2
CROWDED, DOUBLET = 0.4, 0.036  # the further share once the FWHM is well above CH₄ − O
SIGMA_FACTOR = 1.15  # position errors of real peaks are a little larger than stated
VOTERS = 60  # the brightest light peaks, on which the axis is first sought
# For organic, metallic and unfamiliar samples: how common each is, and its share of unknown peaks.
SAMPLE_PRIOR, STRAY_SHARES = np.array([0.5, 0.49, 0.01]), np.array([0.02, 0.02, 0.25])
METALLIC_POWER = 0.25  # of an inorganic ion's rarity in the last two
VOTE = 0.7  # the power of each one's density, as related ions err together


@dataclass(frozen=True, eq=False)
class MassError:
    mean: Floats
    """The axis's error in √m at both anchors, its bow, and the two offsets."""
    covariance: Floats
    start: tuple[Floats, Floats]
    """The mean and the standard deviations before the fit."""
    trust: float
    """The probability that the axis's error is about this, and not of another size altogether."""
    scatter: float = 0.1
    blends: float = BLEND_SHARES[1]
    pull: Floats | None = None
    """For each peak, how far it moved `mean`. It is judged by the fit without it."""
    pull_sigma: Floats | None = None

    def of_axis(self, mz: Floats) -> Floats:
        return _axis_terms(mz) @ self.mean[:3]

    def axis_sigma(self, mz: Floats) -> Floats:
        terms = _axis_terms(mz)
        return np.asarray(np.sqrt(((terms @ self.covariance[:3, :3]) * terms).sum(axis=1)))

    def residuals(
        self, library: Library, peaks: Measured, peak: Ints, ion: Ints
    ) -> tuple[Floats, Floats]:
        """Each peak's distance from where its ion is expected, and the variance but for scatter."""
        terms = _terms(library, peaks, peak, ion)
        residual = peaks.mz[peak] - library.mz[ion] - terms @ self.mean
        variance = np.einsum("ij,ij->i", terms @ self.covariance, terms)
        if self.pull is not None and self.pull_sigma is not None:
            residual += np.einsum("ij,ij->i", terms, self.pull[peak])
            variance += np.einsum("ij,ij->i", terms, self.pull_sigma[peak]) ** 2
        return residual, variance + self.own_variance(library, peaks, peak, ion)

    def density(self, residual: Floats, variance: Floats, fwhm: Floats) -> Floats:
        single = _student(residual, variance + (self.scatter * fwhm) ** 2)
        blended = _student(residual, variance + (self.scatter**2 + BLEND_SCATTER**2) * fwhm**2)
        blends = self.blends + (1 - self.blends) * CROWDED * fwhm / (fwhm + DOUBLET)
        return (1 - blends) * single + blends * blended

    def own_variance(self, library: Library, peaks: Measured, peak: Ints, ion: Ints) -> Floats:
        """Atoms differ in energy, so each has its own share of their offset."""
        spread = _offset_terms(library, ion) @ (0.08 + 0.3 * np.abs(self.mean[3:]))
        return np.asarray(
            (SIGMA_FACTOR * peaks.sigma[peak]) ** 2 + (spread * peaks.fwhm[peak]) ** 2
        )


def find_axis(library: Library, peaks: Measured, rarity: Floats) -> MassError:
    """Try a grid of errors at the two anchors. `rarity` is that of each ion's elements.

    The sample may be organic, or one whose metals are not rare at all, or one with many ions that
    the library lacks. The oxides of a steel must not be taken for organic ions on a shifted axis.
    """
    metallic = np.where(library.inorganic, rarity**METALLIC_POWER, rarity)
    weight = library.weight[:, None] * np.column_stack([rarity, metallic, metallic])
    voters = peaks.where(np.argsort(-peaks.area / (1 + (peaks.mz / 100) ** 6))[:VOTERS])
    fwhm = peaks.fwhm_at(ANCHORS) / np.sqrt(ANCHORS)
    usual, reach = np.hypot(USUAL_PPM * 1e-6 * np.sqrt(ANCHORS), 0.2 * fwhm), WIDEST_PPM * 1e-6
    reach = reach * np.sqrt(ANCHORS) + fwhm
    if (known := np.isfinite(peaks.calibration_sigma)).any():
        stated = np.interp(ANCHORS, peaks.mz[known], peaks.calibration_sigma[known])
        usual = np.hypot(stated / np.sqrt(ANCHORS), 0.05 * fwhm)
        reach = np.minimum(reach, 8 * usual)
    steps = np.clip(np.ceil(5 * reach / fwhm), 8, 80).astype(int)
    lines = [np.linspace(-far, far, 2 * count + 1) for far, count in zip(reach, steps, strict=True)]
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    scores = np.zeros((3, len(grid))) - 1.5 * np.log1p(((grid / usual) ** 2).sum(axis=1))
    likely, blur = np.flatnonzero(weight[:, 1] > 3e-3), max(0.2, (reach / steps / fwhm).max())
    for voter, terms in enumerate(_axis_terms(voters.mz)[:, :2]):
        peak = voters.where(np.array([voter]))
        scores += VOTE * _vote(library, likely, weight, peak, grid @ terms, blur)
    score = np.logaddexp.reduce(scores + np.log(SAMPLE_PRIOR)[:, None])
    best, posterior = grid[score.argmax()], np.exp(score - score.max())
    near = (np.abs(grid - best) <= 4 * blur * fwhm).all(axis=1)
    sigma = np.r_[np.minimum(2 * usual, 0.4 * fwhm), CURVATURE * fwhm.mean()]
    mean, sigma = np.r_[best, 0, ATOMIC_OFFSET, 0], np.r_[sigma, ATOMIC_SIGMA, INORGANIC_SIGMA]
    first = np.diag((sigma * [0.4, 0.4, 1, 1, 1]) ** 2)
    return MassError(mean, first, (mean, sigma), float(posterior[near].sum() / posterior.sum()))


def refit(error: MassError, library: Library, peaks: Measured, guesses: Guesses) -> MassError:
    """Weighted least squares on each peak's best ion. Doubtful and distant ones count less."""
    order = np.lexsort((-guesses.probability, guesses.peak))
    best = guesses.where(order[np.diff(guesses.peak[order], prepend=-1) > 0])
    peak, ion, probability = best.peak, best.ion, best.probability
    terms, observed = _terms(library, peaks, peak, ion), peaks.mz[peak] - library.mz[ion]
    variance = error.own_variance(library, peaks, peak, ion)
    variance += (error.scatter**2 + 0.3 * error.blends * BLEND_SCATTER**2) * peaks.fwhm[peak] ** 2
    spread = variance + ((terms @ error.covariance) * terms).sum(axis=1)
    weight = probability**2 / (variance * (0.8 + (observed - terms @ error.mean) ** 2 / spread / 5))
    start, sigma = error.start
    covariance = np.linalg.inv(np.diag(sigma**-2) + (terms.T * weight) @ terms)
    mean = start + covariance @ terms.T @ (weight * (observed - terms @ start))
    reach = terms @ covariance
    left = np.maximum(1 - weight * (reach * terms).sum(axis=1), 1e-6)
    pull, pull_sigma = np.zeros((2, len(peaks), len(mean)))
    pull[peak] = reach * (weight * (observed - terms @ mean) / left)[:, None]
    pull_sigma[peak] = reach * np.sqrt(weight / left)[:, None]
    return replace(error, mean=mean, covariance=covariance, pull=pull, pull_sigma=pull_sigma)


def rescale(
    error: MassError,
    residuals: tuple[Floats, Floats, Floats],
    peak: Ints,
    weight: Floats,
    otherwise: Floats,
) -> MassError:
    """The scatter and the share of blends that make the peaks likeliest, whatever ions they are.

    `residuals` are the arguments of `density`, and `otherwise` each peak's other explanations.
    """

    def evidence(trial: MassError) -> float:
        total = np.bincount(peak, weight * trial.density(*residuals), len(otherwise)) + otherwise
        return float(np.log(total).sum() - np.log(trial.scatter / 0.07) ** 2)

    trials = product(SCATTERS, BLEND_SHARES)
    return max((replace(error, scatter=s, blends=b) for s, b in trials), key=evidence)


def _student(residual: Floats, variance: Floats) -> Floats:
    """Student's density with 5 degrees of freedom."""
    base = 1 + residual * residual / (5 * variance)
    return np.asarray(0.3796 / (np.sqrt(variance) * base * base * base))


def _axis_terms(mz: Floats) -> Floats:
    root, (low, high) = np.sqrt(mz), np.sqrt(ANCHORS)
    along = (root - low) / (high - low)
    return np.asarray(root[:, None] * np.column_stack([1 - along, along, 4 * along * (1 - along)]))


def _offset_terms(library: Library, ion: Ints) -> Floats:
    atomic, inorganic = library.atomic[ion], library.inorganic[ion]
    return np.column_stack([np.maximum(atomic, 0.4 * inorganic), inorganic * (1 - atomic)])


def _terms(library: Library, peaks: Measured, peak: Ints, ion: Ints) -> Floats:
    scale = np.where(library.alkali[ion], ALKALI_SHARE, 1.0) * peaks.fwhm[peak]
    offsets = _offset_terms(library, ion) * scale[:, None]
    return np.column_stack([_axis_terms(peaks.mz)[peak], offsets])


def _vote(
    library: Library, likely: Ints, weight: Floats, peak: Measured, shift: Floats, blur: float
) -> Floats:
    """The log density of one peak's position, by kind of sample, for each `shift` of the axis."""
    tried = np.linspace(shift.min(), shift.max(), 300)
    low, high = peak.mz[0] - tried[-1] - peak.fwhm[0], peak.mz[0] - tried[0] + peak.fwhm[0]
    ion = likely[slice(*np.searchsorted(library.mz[likely], [low, high]))]
    atomic = np.maximum(library.atomic[ion], 0.6 * library.inorganic[ion])
    residual = peak.mz - library.mz[ion] - ATOMIC_OFFSET * atomic * peak.fwhm - tried[:, None]
    variance = peak.sigma**2 + (blur**2 + (ATOMIC_SIGMA * atomic) ** 2) * peak.fwhm**2
    stray = STRAY_SHARES / (0.03 + 0.002 * peak.mz)
    nearby = likely[slice(*np.searchsorted(library.mz[likely], peak.mz[0] + np.array([-0.5, 0.5])))]
    density = _student(residual, variance) @ weight[ion] / (0.1 + weight[nearby].sum(axis=0))
    return np.array(
        [np.interp(shift, tried, each) for each in np.log((1 - STRAY_SHARES) * density + stray).T]
    )
