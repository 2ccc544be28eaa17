"""Holes, pores and bare substrate: places that give far fewer ions than the rest.

Their few ions cannot show that they differ, so they are told by their totals. Lesser changes of
brightness are taken for shading, and make no region.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from tofpeak.imaging.segment.potts import fit_regions
from tofpeak.types.base import Bools, Floats

_DARKER = 5.0  # a void gives at most one part in this many of the ions that the rest gives
_COHERENT = 0.5  # the least coupling: voids are areas, not stray pixels


@dataclass(frozen=True, eq=False)
class _Totals:
    """Each class of pixels has a negative binomial total: counting noise on a varying yield."""

    ions: Floats
    present: Bools

    @property
    def seen(self) -> Bools:
        return self.present.ravel()

    def log_likelihood(self, belief: NDArray[np.float32]) -> tuple[Floats, float]:
        sizes = belief.sum(axis=1, dtype=float, keepdims=True).clip(1e-9)
        mean = (belief @ self.ions)[:, None] / sizes + 1e-3 * self.ions.mean()
        variance = (belief * (self.ions - mean) ** 2).sum(axis=1, keepdims=True) / sizes
        shape = mean**2 / np.maximum(variance - mean, 1e-4 * mean**2)
        odds = special.gammaln(self.ions + shape) - special.gammaln(shape)
        odds += self.ions * np.log(mean / (mean + shape)) - shape * np.log1p(mean / shape)
        return odds, len(belief) * np.log(self.present.sum())


def find_voids(ions: Floats, present: Bools) -> Floats | None:
    """The log likelihood [sample or void, pixel] of each pixel's total. None without voids."""
    model, totals = _Totals(ions, present), ions.reshape(present.shape)
    near, measured = (ndimage.gaussian_filter(a, 1.0) for a in (totals, present.astype(float)))
    dark = (near < measured * totals[present].mean() / np.sqrt(_DARKER)) & present
    if not dark.any():
        return None
    both = fit_regions(model, np.array([~dark, dark], np.float32))
    belief = both.belief.reshape(2, -1)
    bright, faint = belief @ ions / belief.sum(axis=1).clip(1e-9)
    if bright < _DARKER * faint or both.coupling < _COHERENT:
        return None
    if both.score < fit_regions(model, present[None].astype(np.float32)).score:
        return None
    likelihood = model.log_likelihood(belief)[0]
    return np.asarray((likelihood - likelihood.max(axis=0)) * present.ravel())
