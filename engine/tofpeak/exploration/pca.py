"""Principal components of cells scaled by their noise (Keenan and Kotula 2004).

A cell's sigma is taken as the product of a factor for its peak and one for its spectrum. The first
scales the peak. The second lowers a noisy spectrum's weight in finding the axes.
"""

from typing import NamedTuple

import numpy as np

from tofpeak.types.base import Floats


class Components(NamedTuple):
    mean: Floats
    noise: Floats
    scores: Floats
    loadings: Floats
    explained_variance: Floats


def principal_components(cells: Floats, sigma: Floats, most: int) -> Components:
    noise, weights = _noise_factors(cells, sigma)
    mean = np.average(cells, axis=0, weights=weights)
    scaled = (cells - mean) / noise
    weighted = scaled * np.sqrt(weights)[:, None]
    _, singular, directions = np.linalg.svd(weighted, full_matrices=False)
    count = int(np.clip(np.sum(singular > 1e-9 * singular[0]), 1, min(most, len(cells) - 1)))
    loadings = directions[:count]
    loadings *= np.sign(loadings[np.arange(count), np.abs(loadings).argmax(axis=1)])[:, None]
    explained = singular[:count] ** 2 / max(singular @ singular, 1e-300)
    return Components(mean, noise, scaled @ loadings.T, loadings, explained)


def _noise_factors(cells: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """Peak lists without sigmas are taken to have the noise of counts, ∝ √mean."""
    is_known = sigma > 0
    if np.mean(is_known[cells > 0]) < 0.5:
        return np.sqrt(np.abs(cells).mean(axis=0)), np.ones(len(cells))
    filled = np.where(is_known, sigma, np.median(sigma[is_known]))
    noise = np.median(filled, axis=0)
    return noise, 1 / np.maximum(np.median(filled / noise, axis=1), 1) ** 2
