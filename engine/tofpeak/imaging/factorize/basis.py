"""Aram's spatial basis: a grid of Gaussians whose weights stand in for the pixels."""

import numpy as np
from scipy import fft

from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats
from tofpeak.types.imaging.factorization import BasisGrid

_OVERSAMPLING = 2  # Aram's ρ, for the slow roll-off of a Gaussian
_ATTENUATION = 0.1  # his 10 dB below the strongest spatial frequency
# In cycles along the longer side: from his own 9 × 9 grid to 33 × 33, past which little is saved.
_CUTOFF_RANGE = (1.7, 8.0)


def find_cutoff(maps: Floats) -> float:
    """Where the power spectrum of `maps` [k, y, x], less its noise floor, has fallen for good."""
    height, width = maps.shape[1:]
    # The cosine transform, because opposite edges of a sample do not match.
    power = (fft.dctn(maps, axes=(1, 2), norm="ortho") ** 2).sum(axis=0)
    side = max(height, width)
    half_cycles = np.hypot(*np.ogrid[0 : side : side / height, 0 : side : side / width])
    ring = np.rint(half_cycles[:height, :width]).astype(int).ravel()
    spectrum = (np.bincount(ring, power.ravel()) / np.bincount(ring).clip(1))[1:]
    if not len(spectrum):
        return _CUTOFF_RANGE[0]
    signal = spectrum - np.median(spectrum)
    last_strong = np.flatnonzero(signal >= _ATTENUATION * signal.max())[-1] + 1
    return float(np.clip((last_strong + 1) / 2, *_CUTOFF_RANGE))


def make_grid(shape: tuple[int, int], cutoff: float) -> BasisGrid:
    """Spacing 1/(2ρν) and width √(ln 2 / 2)/(πν) for the cutoff ν: Aram's equations 16 and 17."""
    frequency = cutoff / max(shape)
    spacing = 1 / (2 * _OVERSAMPLING * frequency)
    rows, columns = (min(2 * int(np.ceil(side / 2 / spacing - 1e-9)) + 1, side) for side in shape)
    width = np.sqrt(np.log(2) / 2) / (np.pi * frequency)
    return BasisGrid(columns=columns, rows=rows, spacing=spacing, width=width)


def project(table: Matrix, shape: tuple[int, int], grid: BasisGrid) -> Floats:
    """Φ⁺ · table. Φ is a Kronecker product, so its pseudo-inverse acts on x and y in turn."""
    height, width = shape
    down, across = _inverse(height, grid.rows, grid), _inverse(width, grid.columns, grid)
    across = np.ascontiguousarray(across.T)
    weights = np.zeros((grid.rows, table.shape[1], grid.columns))
    for y in range(height):
        weights += down[:, y, None, None] * (table[y * width : (y + 1) * width].T @ across)
    return weights.swapaxes(1, 2).reshape(-1, table.shape[1])


def _inverse(pixels: int, centres: int, grid: BasisGrid) -> Floats:
    if centres == pixels:
        return np.eye(pixels)
    place = (np.arange(centres) - (centres - 1) / 2) * grid.spacing + (pixels - 1) / 2
    inverse = np.linalg.pinv(np.exp(-(((np.arange(pixels)[:, None] - place) / grid.width) ** 2)))
    # Gaussians that hang over the edge amplify noise. Rows of unit length weigh alike.
    return np.asarray(inverse / np.linalg.norm(inverse, axis=1, keepdims=True))
