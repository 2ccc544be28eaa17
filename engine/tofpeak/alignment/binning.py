"""Si's density binning: master peaks are the maxima in the density of all spectra's peaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from tofpeak.alignment.scale import Scale
from tofpeak.numerics.jit import lean_kernel
from tofpeak.types.base import Bools, Floats, Ints

CELLS = 20  # of the density to a width
SMOOTHING = 0.15  # widths: two groups of peaks half a width apart keep their own maxima
PRIOR_SPECTRA = 3  # how many spectra the typical scatter counts as, in each master peak's own
LEAST_SCATTER = 1e-4  # widths: no peak may take all the weight


@dataclass(frozen=True, eq=False)
class Pool:
    """The peaks of many spectra end to end; spectrum i owns `starts[i]` to `starts[i + 1]`."""

    time: Floats
    variance: Floats
    starts: Ints

    @classmethod
    def of(cls, times: Sequence[Floats], variances: Sequence[Floats]) -> "Pool":
        starts = np.cumsum([0, *map(len, times)])
        return cls(np.concatenate(times), np.concatenate(variances), starts)

    def columns(self, centres: Floats, widths: Floats) -> Ints:
        """The centre that each peak belongs to, or −1."""
        column = np.full(len(self.time), -1)
        _assign(self.time, self.starts, centres, widths, column)
        return column


@dataclass(frozen=True, eq=False)
class Bins:
    """Master times, rising, with the variance of each and the spread of spectra about it."""

    time: Floats
    variance: Floats
    excess_variance: Floats
    width: Floats

    def __len__(self) -> int:
        return len(self.time)

    def only(self, kept: Bools | Ints) -> "Bins":
        return Bins(
            self.time[kept], self.variance[kept], self.excess_variance[kept], self.width[kept]
        )

    def columns(self, time: Floats) -> Ints:
        """The bin of each peak of one spectrum, or −1."""
        return Pool(time, time, np.array([0, len(time)])).columns(self.time, self.width)


def bin_peaks(pool: Pool, scale: Scale, fewest: int) -> tuple[Bins, Ints]:
    """Bins that hold at least `fewest` spectra, and the bin of each peak or −1.

    A second round bins what the first left over, which is how a crowded window is subdivided.
    """
    centres, column = np.empty(0), np.full(len(pool.time), -1)
    for _ in range(2):
        if (column < 0).any():
            centres = np.union1d(centres, _crowds(pool.time[column < 0], scale, fewest))
            centres, column = _populated(pool, centres, scale, fewest)
    means = _sums(column, pool.time, len(centres)) / _sums(column, None, len(centres))
    centres, column = _populated(pool, np.sort(means), scale, fewest)
    bins = _summarise(pool, column, centres, scale.at(centres))
    order = np.argsort(bins.time, kind="stable")
    return bins.only(order), np.append(np.argsort(order), -1)[column]


def _crowds(time: Floats, scale: Scale, fewest: int) -> Floats:
    """The maxima of the density, at least half a width apart."""
    time = np.sort(time)
    cell = (scale.in_widths(time) * CELLS).astype(np.int64)
    # Empty stretches are closed up, so a fine tolerance needs no more memory than a coarse one.
    cell = CELLS + np.r_[0, np.cumsum(np.minimum(np.diff(cell), 2 * CELLS))]
    counts = np.bincount(cell, minlength=cell[-1] + CELLS).astype(float)
    density = ndimage.gaussian_filter1d(counts, SMOOTHING * CELLS, mode="constant")
    tops = signal.find_peaks(density, distance=CELLS // 2)[0]
    first, last = (np.searchsorted(cell, tops + reach) for reach in (-CELLS // 2, CELLS // 2 + 1))
    crowds: Floats = np.interp(tops[last - first >= fewest], cell, time)
    return crowds


def _populated(pool: Pool, centres: Floats, scale: Scale, fewest: int) -> tuple[Floats, Ints]:
    centres = centres[_sums(pool.columns(centres, scale.at(centres)), None, len(centres)) >= fewest]
    return centres, pool.columns(centres, scale.at(centres))


def _sums(column: Ints, values: Floats | None, bins: int) -> Floats:
    return np.bincount(column + 1, values, bins + 1)[1:].astype(float)


def _summarise(pool: Pool, column: Ints, centres: Floats, width: Floats) -> Bins:
    """Means weighted by 1 / (σ² + τ²), where τ² is each bin's scatter beyond the peaks' own σ²."""
    if len(centres) == 0:
        return Bins(centres, centres, centres, width)
    count, own = _sums(column, None, len(centres)), column >= 0
    column, variance = column[own], pool.variance[own]
    offset, excess = pool.time[own] - centres[column], (0.05 * width) ** 2
    for _ in range(3):
        weight = 1 / (variance + excess[column])
        total = np.bincount(column, weight)
        mean = np.bincount(column, weight * offset) / total
        surplus = (offset - mean[column]) ** 2 + (1 / total)[column] - variance
        relative = np.bincount(column, weight**2 * surplus) / np.bincount(column, weight**2)
        excess = _moderated(relative / width**2, count) * width**2
    return Bins(
        centres + mean, 1 / np.bincount(column, 1 / (variance + excess[column])), excess, width
    )


def _moderated(excess: Floats, count: Floats) -> Floats:
    typical = max(float(np.median(excess[count >= np.median(count)])), 0)
    pooled: Floats = (count * excess.clip(0) + PRIOR_SPECTRA * typical) / (count + PRIOR_SPECTRA)
    return np.maximum(pooled, LEAST_SCATTER**2)


@lean_kernel
def _assign(time: Floats, starts: Ints, centres: Floats, widths: Floats, column: Ints) -> None:
    """Each peak goes to the nearest centre within half a width; of two, the nearer one stays."""
    if len(centres) == 0:
        return
    for spectrum in range(len(starts) - 1):
        j, holder = 0, -1
        for peak in range(starts[spectrum], starts[spectrum + 1]):
            while j + 1 < len(centres) and centres[j] + centres[j + 1] < 2 * time[peak]:
                j, holder = j + 1, -1
            distance = abs(time[peak] - centres[j])
            if distance > widths[j] / 2:
                continue
            if holder >= 0:
                if distance >= abs(time[holder] - centres[j]):
                    continue
                column[holder] = -1
            column[peak], holder = j, peak
