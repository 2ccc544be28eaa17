"""What the regions' spectra are, and how likely each pixel is under each of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from tofpeak.imaging.segment.pixels import Pixels
from tofpeak.types.base import Bools, Floats

_SHRINKAGE = 1.5  # in σ: a peak that differs less from the whole image's is taken not to
_FREEDOM = 6.0  # of Student's t, whose tails keep a few odd pixels from becoming a region


@dataclass(frozen=True, eq=False)
class Regions:
    """Regions of `pixels`. Each lies either in the voids or outside them, if there are any."""

    pixels: Pixels
    in_void: tuple[bool, ...] = (False,)

    @property
    def present(self) -> Bools:
        return self.pixels.present

    @property
    def seen(self) -> Bools:
        return self.pixels.total > 0 if self.pixels.voids is None else self.present.ravel()

    def log_likelihood(self, belief: NDArray[np.float32]) -> tuple[Floats, float]:
        """[region, pixel], and the BIC's penalty for the regions' spectra."""
        spectra, penalty = (_multinomial if self.pixels.counted else _student)(self.pixels, belief)
        if self.pixels.voids is not None:
            spectra += self.pixels.voids[np.array(self.in_void, int)]
        return spectra, penalty


def _multinomial(pixels: Pixels, belief: NDArray[np.float32]) -> tuple[Floats, float]:
    """A pixel's ions are multinomial draws from its region's spectrum.

    Spectra are shrunk towards that of the whole image, peak by peak, so that peaks which mark no
    region add no noise: the idea of spatial shrunken centroids (Bemis et al., 2016).
    """
    ions = (pixels.table.T @ belief.T.astype(float)).T
    totals, common = ions.sum(axis=1, keepdims=True).clip(1e-9), ions.sum(axis=0) / ions.sum()
    expected = totals * common
    excess, variance = ions - expected, expected * (1 - totals / totals.sum()) + 1e-9
    kept = (1 - _SHRINKAGE**2 * variance / (excess**2).clip(1e-100)).clip(0)
    spectra = expected + kept * excess + 0.1 * common + 1e-9
    ratio = np.log(spectra / spectra.sum(axis=1, keepdims=True) / (common + 1e-12))
    free = np.count_nonzero(kept) * (1 - 1 / len(belief))
    penalty = free * np.log(np.count_nonzero(pixels.total)) / 2
    return np.ascontiguousarray((pixels.table @ ratio.T).T), penalty


def _student(pixels: Pixels, belief: NDArray[np.float32]) -> tuple[Floats, float]:
    """A pixel's coordinates follow Student's t, with its region's own mean and covariance."""
    seen, axes, rows = pixels.weight > 0, pixels.coordinates.shape[1], []
    for own in belief * seen:
        members = np.flatnonzero(own > 1e-3)
        points, weight, share = pixels.coordinates[members], pixels.weight[members], own[members]
        distance = weight * _distances(points, *_moments(points, share * weight, share.sum()))
        trust = (_FREEDOM + axes) / (_FREEDOM + distance)
        mean, whiten = _moments(points, share * weight * trust, share.sum())
        distance = pixels.weight * _distances(pixels.coordinates, mean, whiten)
        tails = (_FREEDOM + axes) / 2 * np.log1p(distance / _FREEDOM)
        rows.append(np.log(np.diag(whiten)).sum() - tails)
    return np.array(rows) * seen, len(belief) * axes * (axes + 3) / 4 * np.log(seen.sum())


def _moments(points: Floats, weight: Floats, count: float) -> tuple[Floats, Floats]:
    """The mean, and the triangular matrix that makes the scatter about it white."""
    mean, axes = weight @ points / max(weight.sum(), 1e-300), points.shape[1]
    # A few imagined pixels with the typical noise keep a small region from collapsing.
    scatter = ((points - mean).T * weight) @ (points - mean) + axes * np.eye(axes)
    root = linalg.cholesky(scatter / (count + axes), lower=True)
    return mean, linalg.solve_triangular(root, np.eye(axes), lower=True).T


def _distances(points: Floats, mean: Floats, whiten: Floats) -> Floats:
    white = points @ whiten - mean @ whiten
    return np.asarray(np.einsum("pa,pa->p", white, white))
