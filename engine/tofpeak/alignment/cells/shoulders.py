"""Si's cohort correction for small peaks on the shoulder of large ones, and in clusters.

The spectra in which a small peak was not picked show what its neighbours alone put there. Si
averages those spectra and subtracts the average, scaled to each spectrum. Fitted areas are linear
in the data, so the same is done here on areas: the small peak's filled areas are regressed on its
neighbours', and that leak is taken from every spectrum.
"""

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.studies.peak_table import MasterList, Origin, Shoulders

REACH = 5.0  # FWHM: how far a large peak's wing is taken to matter
LARGER = 3.0  # how many times a neighbour must outweigh the small peak
FEWEST_SPECTRA = 5  # without the small peak


def learn_shoulders(
    master: MasterList, area: Floats, sigma: Floats, origin: NDArray[np.uint8], measured: Bools
) -> Shoulders:
    """For each small peak, the leak from the largest neighbour on either side."""
    shoulders = Shoulders.none(len(master))
    size = np.nansum(area[measured], axis=0)
    for column in range(len(master)):
        parents = _parents(master, size, column)
        sides = np.flatnonzero(parents >= 0)
        large = area[:, parents[sides]]
        filled = measured & (origin[:, column] == Origin.FILLED) & (sigma[:, column] > 0)
        filled &= np.isfinite(large).all(axis=1)
        if len(sides) and filled.sum() >= FEWEST_SPECTRA:
            weight = 1 / sigma[filled, column]
            leak, error = _regress(large[filled] * weight[:, None], area[filled, column] * weight)
            # A leak that is not significant would only add noise.
            if (np.abs(leak) > 2 * error).any():
                shoulders.parent[column, sides] = parents[sides]
                shoulders.leak[column, sides], shoulders.leak_sigma[column, sides] = leak, error
    return shoulders


def correct_shoulders(
    shoulders: Shoulders, area: Floats, sigma: Floats, origin: NDArray[np.uint8]
) -> None:
    """Correct one row in place."""
    large, large_sigma = (np.nan_to_num(x[shoulders.parent]) for x in (area, sigma))
    touched = (shoulders.parent >= 0).any(axis=1) & (origin <= Origin.FILLED)
    added = (large * shoulders.leak_sigma) ** 2 + (large_sigma * shoulders.leak) ** 2
    area[touched] -= np.sum(large * shoulders.leak, axis=1)[touched]
    sigma[touched] = np.sqrt(sigma**2 + added.sum(axis=1))[touched]
    picked = origin[touched] == Origin.PICKED
    origin[touched] = np.where(picked, Origin.PICKED_CORRECTED, Origin.FILLED_CORRECTED)


def _parents(master: MasterList, size: Floats, column: int) -> Ints:
    distance = (master.position - master.position[column]) / master.fwhm[column]
    large = (np.abs(distance) < REACH) & (size > LARGER * max(size[column], 0))
    sides = (large & (distance < 0), large & (distance > 0))
    return np.array([np.argmax(size * side) if side.any() else -1 for side in sides])


def _regress(large: Floats, small: Floats) -> tuple[Floats, Floats]:
    """Least squares through zero on whitened data, with sigmas widened by any misfit."""
    covariance = np.linalg.pinv(large.T @ large)
    leak = covariance @ large.T @ small
    misfit = np.sum((small - large @ leak) ** 2) / (len(small) - len(leak))
    return leak, np.sqrt(covariance.diagonal() * max(misfit, 1))
