"""How many components stand above the noise, whatever the unit of intensity.

Each peak is divided by its own noise, which makes that noise white: its eigenvalues then end at
the Marchenko–Pastur edge, (1 + √(peaks/pixels))² times their level.
"""

import numpy as np
from scipy import linalg

from tofpeak.imaging.factorize.moments import gram_matrix, principal_axes
from tofpeak.imaging.factorize.scaling import magnitudes, weights, with_values
from tofpeak.imaging.sparse import Matrix, neighbour_pairs
from tofpeak.types.base import Bools, Floats

_NOISE_MARGIN = 1.25  # sparse counts scatter eigenvalues past the edge for Gaussian noise
_ANALOG_MARGIN = 1.5  # the noise of each peak is then an estimate too
_FEW_PEAKS = 12  # with fewer, the median eigenvalue may be signal
_ROUNDS, _SETTLED = 6, 0.1
_MOST_VALUES = 4_000_000  # in the pairs of neighbours that show the noise
_ROUNDING = 1e-10  # of a peak's power: the least noise that 32-bit floats are taken to have


def rank_of_counts(table: Matrix, poisson_gram: Floats | None, ion_intensity: float) -> int:
    """Counting noise is known. The eigenvalues' median overrules it if the detector is noisier."""
    by_pixel, by_peak = weights(table, "poisson")
    gram = gram_matrix(table, by_pixel, by_peak) if poisson_gram is None else poisson_gram
    noise = by_peak * np.sqrt(ion_intensity * (magnitudes(table).T @ by_pixel**2))
    values = linalg.eigvalsh(gram / np.outer(noise, noise))[::-1]
    return _count(values, int(np.count_nonzero(by_pixel)), 1.0, _NOISE_MARGIN)


def fit_analog_noise(table: Matrix, present: Bools) -> tuple[int, Floats]:
    """The rank, and each peak's gain: the variance of its noise over its mean size.

    A peak's noise is what neither the other peaks nor the neighbouring pixels can predict. In a
    second pass, pixels that the components fit worst are weighted down to the typical one.
    """
    by_pixel = weights(table, "poisson")[0]
    _, noise, axes = _fit_noise(table, present, by_pixel)
    power = with_values(table, table.data**2) @ (1 / noise)
    scores = table @ (axes / np.sqrt(noise)[:, None])
    left = by_pixel**2 * (power - (scores**2).sum(axis=1)).clip(0)
    typical = np.median(left[by_pixel > 0])
    if typical > 0 and table.shape[1] >= _FEW_PEAKS:
        by_pixel = by_pixel / np.sqrt(np.maximum(left / typical, 1))
    rank, noise, _ = _fit_noise(table, present, by_pixel)
    return rank, noise / (magnitudes(table).T @ by_pixel**2).clip(1e-100)


def _fit_noise(table: Matrix, present: Bools, by_pixel: Floats) -> tuple[int, Floats, Floats]:
    """The rank, each peak's sum of squares from noise, and the components of the whitened table."""
    gram = gram_matrix(table, by_pixel, np.ones(table.shape[1]))
    pixels = int(np.count_nonzero(by_pixel))
    power = np.diag(gram).clip(1e-100)
    most = np.minimum(_unlike_neighbours(table, present, by_pixel), power)
    noise = most = most.clip(_ROUNDING * power)
    # Without a median to go by, the level is that of the noise so far, which errs on the high side.
    is_few = min(pixels, len(gram)) < _FEW_PEAKS
    level, margin = (1.0, _NOISE_MARGIN) if is_few else (1e-3, _ANALOG_MARGIN)
    for _ in range(_ROUNDS):
        values, vectors = principal_axes(gram / np.sqrt(np.outer(noise, noise)))
        rank = _count(values, pixels, level, margin)
        left = noise * (vectors[:, rank:] ** 2 @ values[rank:]) * pixels / max(pixels - rank, 1)
        # Each peak is predicted from the others alone, or it could explain itself.
        left /= (vectors[:, rank:] ** 2).sum(axis=1).clip(1e-9) ** 2
        used, noise = noise, np.minimum(left, most).clip(_ROUNDING * power)
        if rank == len(gram) or np.allclose(noise, used, rtol=_SETTLED, atol=0):
            break
    return rank, used, vectors[:, :rank]


def _unlike_neighbours(table: Matrix, present: Bools, by_pixel: Floats) -> Floats:
    """Each peak's sum of squares, were all that differs between neighbours noise."""
    used = by_pixel > 0
    first, second = neighbour_pairs(used.reshape(present.shape))
    if not len(first):
        return np.full(table.shape[1], np.inf)
    every = int(len(first) * table.nnz / used.sum() / _MOST_VALUES) + 1
    first, second = first[::every], second[::every]
    differences = table[first] - table[second]
    weight = 1 / (by_pixel[first] ** -2 + by_pixel[second] ** -2)
    sums = with_values(differences, differences.data**2).T @ weight
    # A rare peak may be in none of the pairs.
    return np.where(sums > 0, sums * used.sum() / len(first), np.inf)


def _count(values: Floats, pixels: int, least_level: float, margin: float) -> int:
    """How many of the falling eigenvalues lie past the edge of the noise; at least 1."""
    peaks, values = len(values), values[:pixels]
    ratio = len(values) / max(pixels, peaks)
    # The median of Marchenko and Pastur's law is close to 1 − ratio / 3 times its mean.
    typical = np.median(values) / (1 - ratio / 3) if len(values) >= _FEW_PEAKS else 0
    level = max(typical, least_level * peaks / len(values))
    return max(int((values > margin * level * (1 + np.sqrt(ratio)) ** 2).sum()), 1)
