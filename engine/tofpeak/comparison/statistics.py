"""Tests and intervals for many peaks at once. NaN is a missing value, going in and coming out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tofpeak.types.base import Floats, Ints


@dataclass(frozen=True, eq=False)
class Units:
    """One class: a row of `means` for each of its `groups`."""

    groups: Ints
    means: Floats


@dataclass(frozen=True, eq=False)
class TwoMeans:
    """Two means, their sampling variances and covariance, and the degrees of freedom."""

    a: Floats
    b: Floats
    variance_a: Floats
    variance_b: Floats
    covariance: Floats
    freedom: Floats

    def no_surer_than(self, variance_a: Floats, variance_b: Floats) -> "TwoMeans":
        """Areas cannot be negative, and equal zeros do not make a mean exact."""
        return replace(
            self,
            a=self.a.clip(0),
            b=self.b.clip(0),
            variance_a=np.maximum(self.variance_a, variance_a),
            variance_b=np.maximum(self.variance_b, variance_b),
        )

    def difference(self) -> tuple[Floats, Floats]:
        """a − b and its standard error."""
        variance = self.variance_a + self.variance_b - 2 * self.covariance
        return self.a - self.b, np.sqrt(variance.clip(0))

    @np.errstate(divide="ignore", invalid="ignore")
    def p_value(self) -> Floats:
        difference, sigma = self.difference()
        rounding = 1e-12 * (np.abs(self.a) + np.abs(self.b))
        p_value = 2 * special.stdtr(self.freedom, -np.abs(difference) / sigma)
        return np.where((np.abs(difference) > rounding) | (sigma > rounding), p_value, np.nan)

    @np.errstate(divide="ignore", invalid="ignore")
    def ratio(self) -> tuple[Floats, Floats, Floats]:
        """a / b with Fieller's 95% limits: the roots in r of (a − rb)² = t² Var(a − rb).

        If b cannot be told from zero there is no upper limit.
        """
        t2 = special.stdtrit(self.freedom, 0.975) ** 2
        square = self.b**2 - t2 * self.variance_b
        cross = self.a * self.b - t2 * self.covariance
        constant = self.a**2 - t2 * self.variance_a
        root = np.sqrt((cross**2 - square * constant).clip(0))
        low = np.where((constant > 0) & (self.a > 0), constant / (cross + root), 0)
        high = np.where((square > 0) & (self.b > 0), (cross + root).clip(0) / square, np.nan)
        ratio = np.where(self.b > 0, self.a.clip(0) / self.b, np.nan)
        return ratio, np.where(np.isfinite(low + constant), low, np.nan), high


@np.errstate(divide="ignore", invalid="ignore")
def mean_and_variance(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's mean, the variance of that mean, and its degrees of freedom."""
    count = np.isfinite(values).sum(axis=0).astype(float)
    mean = np.nansum(values, axis=0) / count
    freedom = np.where(count > 1, count - 1, np.nan)
    return mean, np.nansum((values - mean) ** 2, axis=0) / (count * freedom), freedom


@np.errstate(divide="ignore", invalid="ignore")
def two_means(first: Units, second: Units, paired: bool) -> TwoMeans:
    """Paired over the groups with both classes if there are two or more; otherwise Welch's."""
    _, in_first, in_second = np.intersect1d(first.groups, second.groups, return_indices=True)
    if paired and len(in_first) > 1:
        return _paired_means(first.means[in_first], second.means[in_second])
    a, variance_a, freedom_a = mean_and_variance(first.means)
    b, variance_b, freedom_b = mean_and_variance(second.means)
    part = np.nan_to_num(variance_a / (variance_a + variance_b), nan=0.5)
    freedom = 1 / (part**2 / freedom_a + (1 - part) ** 2 / freedom_b)
    return TwoMeans(a, b, variance_a, variance_b, np.zeros_like(a), freedom)


def _paired_means(first: Floats, second: Floats) -> TwoMeans:
    both = np.isfinite(first + second)
    a, variance_a, freedom = mean_and_variance(np.where(both, first, np.nan))
    b, variance_b, _ = mean_and_variance(np.where(both, second, np.nan))
    covariance = (variance_a + variance_b - mean_and_variance(first - second)[1]) / 2
    return TwoMeans(a, b, variance_a, variance_b, covariance, freedom)


def simes(p_values: Floats) -> Floats:
    """For each column, one p-value for the hypothesis that all its rows' hypotheses hold."""
    rank = np.arange(1, len(p_values) + 1)[:, None]
    tests = np.isfinite(p_values).sum(axis=0)
    combined: Floats = np.fmin.reduce(np.sort(p_values, axis=0) * tests / rank, axis=0)
    return combined


def benjamini_hochberg(p_value: Floats) -> Floats:
    """The lowest false discovery rate at which each test is significant."""
    order = np.argsort(p_value)[: np.isfinite(p_value).sum()]
    scaled = p_value[order] * len(order) / np.arange(1, len(order) + 1)
    q_value = np.full(len(p_value), np.nan)
    q_value[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_value
