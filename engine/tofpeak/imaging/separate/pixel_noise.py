"""The uncertainty of peak areas that were fitted pixel by pixel."""

import numpy as np
from scipy import linalg, optimize

from tofpeak.imaging.sparse import Matrix
from tofpeak.types.base import Floats, Ints

_CELLS = 1 << 21  # values that are handled at once
_CORRELATIONS = (0.0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92)  # between neighbouring bins
_POOLED_FREEDOM = 20.0  # a pixel's noise level leans on that of all, as if on so many residuals


class PixelNoise:
    """The noise of single pixels, whose size is measured on what their fits leave.

    A total spectrum gives the form of the noise but not its size in one pixel, since ripples that
    all pixels share look like noise there. A bin's variance is a · `quiet` + b · the pixel's fitted
    peaks, times a factor for the pixel. The correlation between bins decays exponentially.
    """

    def __init__(
        self,
        rows: Matrix,
        peaks: Floats,
        design: Floats,
        solver: Floats,
        quiet: Floats,
    ) -> None:
        self._rows, self._peaks, self._quiet = rows, peaks, quiet
        self._mean, self._solver = rows.sum(axis=0) / rows.shape[0], solver[: peaks.shape[1]]
        self._leaves = np.eye(len(peaks)) - design @ solver
        self._size = _CELLS // len(peaks)
        self._sample = slice(None, None, -(-rows.shape[0] // self._size))
        self._correlation = self._fit_correlation()
        # From the bins' variances to the expected squares of the residuals.
        self._passed = _squared(self._leaves, self._correlation) * (1 - 1 / rows.shape[0])

    def variances(self, areas: Floats) -> Floats:
        """Of `areas` @ each pixel's bins."""
        count, weights = self._rows.shape[0], _squared(areas, self._correlation).T
        freedom = float(np.trace(self._leaves))
        if count < 2 or freedom < 1:
            return np.tile(self._quiet @ weights, (count, 1))
        (level, gain), found = self._fit_sizes(), []
        for part in np.array_split(np.arange(count), -(-count // self._size)):
            residuals, signal = self._residuals(part)
            variance = level * self._quiet + gain * signal
            ratio = (residuals**2 / (variance @ self._passed.T).clip(1e-300)).mean(axis=1)
            factor = ratio + (ratio.mean() - ratio) * _POOLED_FREEDOM / (freedom + _POOLED_FREEDOM)
            found.append(factor[:, None] * (variance @ weights))
        return np.concatenate(found)

    def _residuals(self, part: slice | Ints) -> tuple[Floats, Floats]:
        """What the fits leave, and each pixel's fitted peaks."""
        change = self._rows[part].toarray() - self._mean
        signal = (1 + change @ self._solver.T).clip(0) @ self._peaks.T
        return change @ self._leaves.T, signal

    def _fit_correlation(self) -> Floats:
        """That which makes neighbouring residuals as alike as they are. A fit itself lessens it."""
        residuals, lags = self._residuals(self._sample)[0], np.arange(len(self._mean))
        residuals = residuals / np.sqrt((residuals**2).mean(axis=0)).clip(1e-300)
        seen, expected = (residuals[:, 1:] * residuals[:, :-1]).mean(), []
        for rho in _CORRELATIONS:
            spread = self._leaves @ linalg.toeplitz(rho**lags)
            beside, own = (spread[1:] * self._leaves[:-1]).sum(), (spread * self._leaves).sum()
            expected.append(beside / max(own, 1e-300))
        return np.asarray(linalg.toeplitz(np.interp(seen, expected, _CORRELATIONS) ** lags))

    def _fit_sizes(self) -> tuple[float, float]:
        """a and b, by least squares whose weights follow the last round's result."""
        residuals, signal = self._residuals(self._sample)
        squares = residuals**2
        quiet = np.broadcast_to(self._passed @ self._quiet, squares.shape)
        terms = np.c_[quiet.ravel(), (signal @ self._passed.T).ravel()]
        expected, sizes = terms[:, 0], np.zeros(2)
        for _ in range(3):
            scale = expected.clip(1e-3 * np.median(expected) or 1e-100)
            lengths = np.linalg.norm(terms / scale[:, None], axis=0).clip(1e-300)
            sizes = (
                optimize.nnls(terms / scale[:, None] / lengths, squares.ravel() / scale)[0]
                / lengths
            )
            expected = terms @ sizes
        return sizes[0], sizes[1]


def _squared(filters: Floats, correlation: Floats) -> Floats:
    """What each bin's variance adds to that of each row's weighted sum, correlation included."""
    squares = filters**2
    inflation = ((filters @ correlation) * filters).sum(axis=1) / squares.sum(axis=1).clip(1e-300)
    return np.asarray(squares * inflation[:, None])
