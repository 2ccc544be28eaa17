"""Chen's odds of a peak against a flat signal, and the window's likelihood (Chen 2005, ch. 2–4)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from tofpeak.peaks.published.scans import scan_level_fit
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import NoiseModel


def poisson_threshold(x: Floats, significance: float) -> tuple[float, float]:
    """The fewest ions that part a peak from a flat signal, and their mean log odds (4.21–24)."""
    share = x / x.sum()
    term = np.log(len(x) * share)
    of_peak, of_flat = share @ term, term.mean()
    ions = significance**2 * (term**2).mean() / (of_peak - of_flat) ** 2
    return float(ions), float(ions * of_peak)


@dataclass(frozen=True)
class PoissonWindow:
    """Ions counted on a known dark rate."""

    significance: float
    dark: float

    def odds(self, counts: Floats, x: Floats) -> Floats:
        """Rows: the margin over the threshold, and R = Σ nᵢ log(N xᵢ) with Σ xᵢ = 1 (3.25).

        The priors allow a peak as many ions in the window as the dark rate, so their term is 0.
        """
        log_odds = np.correlate(counts, np.log(x / x.mean()))
        return np.array([log_odds - poisson_threshold(x, self.significance)[1], log_odds])

    def log_likelihood(self, counts: Floats, x: Floats) -> Floats:
        """L* of 3.26, with the dark counts taken out of the amplitude."""
        windows = sliding_window_view(counts, len(x))
        ions = np.maximum(windows.sum(axis=1, keepdims=True) - len(x) * self.dark, 0)
        rate = self.dark + ions * x / x.sum()
        terms = special.xlogy(windows, rate) - rate - special.gammaln(windows + 1)
        return np.asarray(terms.sum(axis=1))


@dataclass(frozen=True)
class GaussianWindow:
    """Gaussian noise of unknown mean and variance. `highest` bounds the amplitude's prior."""

    significance: float
    highest: float
    noise: NoiseModel

    def odds(self, signal: Floats, x: Floats) -> Floats:
        """Rows: the margin over the threshold, and log[√(2π) Δa/a_max · (σ₀/σ₁)^(N−2)] (2.49).

        Chen sets no threshold for this case. The odds must favour a peak, and as with counts the
        amplitude must lie `significance` standard deviations of the noise from a flat signal's.
        """
        height, variance = self._fit(signal, x)
        information = len(x) * x.var()
        log_odds = np.log(np.sqrt(2 * np.pi * variance / information) / self.highest)
        log_odds += (len(x) - 2) / 2 * np.log1p(height**2 * x.var() / variance)
        level = np.correlate(signal, np.full(len(x), 1 / len(x)))
        sigma = np.sqrt(self.noise.variance(level) * self.noise.correlation_length / information)
        return np.array([np.where(height > self.significance * sigma, log_odds, 0), log_odds])

    def log_likelihood(self, signal: Floats, x: Floats) -> Floats:
        return -len(x) / 2 * np.log(self._fit(signal, x)[1])

    def _fit(self, signal: Floats, x: Floats) -> tuple[Floats, Floats]:
        height, variance = scan_level_fit(signal, x)
        return height, variance + 1e-3 * self.noise.floor  # a flat window has no variance at all
