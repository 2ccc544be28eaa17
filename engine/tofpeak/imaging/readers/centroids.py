"""Centroids whose m/z scatter from pixel to pixel, grouped into ions.

The scatter is measured between random pairs of pixels, in up to 8 stretches of the mass range. The
centroids are cut into peaks at the valleys of their density, and each peak gets their mean m/z.
None is dropped: an ion's few outliers join it, and other strays become faint peaks of their own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from tofpeak.imaging.limits import check_channels
from tofpeak.imaging.readers.axis import Axis
from tofpeak.types.base import Bools, Floats, Ints

_SAMPLE = 1_000_000  # centroids, of whole pixels, that show the scatter and what they are
_COMPARED_PIXELS = 400
_BAND_MATCHES, _MOST_BANDS = 300, 8  # the scatter is measured in stretches of the mass range
_SCATTERED = 0.2  # if a smaller share of the matches differ at all, the masses are exact
_MAD = 0.6745  # the median absolute value of a unit Gaussian
_CELLS = 3  # to a standard deviation, in the histogram of all centroids
_MOST_CELLS = 1 << 24
_BANDWIDTH = 1.2  # in σ: tells equal ions apart from 3.2σ
_REACH = 10.0  # in σ: faint ions scatter more, so summits this close may still be one ion
_OUTLIERS, _TAIL_REACH = 0.02, 40.0  # the share of an ion's centroids that may lie so many σ out
_VALLEY = 3.0  # in σ of counting: a shallower dip between two summits may be chance
_EXCLUSIVE = 0.35  # of the chance rate: a pixel has two centroids of one ion less often than this
_TELLING = 10  # coincidences that chance must promise, before their absence says anything


def group_centroids(
    masses: Sequence[NDArray[Any]],
    voxels: Sequence[NDArray[Any]],
    declared: bool | None,
    forced: bool | None,
) -> tuple[Axis, str] | None:
    """An axis of ions and a notice of it; None if the masses are exact, or are not centroids.

    Single ions of a profile cluster too. But a pixel may hold several of those in one peak, and
    has only one centroid there.
    """
    if not all(np.isfinite(block).all() and block.min() > 0 for block in masses):
        return None
    place, spectrum = _sample(masses, voxels)
    if (scatter := _scatter(place, spectrum)) is None:
        return None
    borders = _find_borders(masses, *scatter, place, spectrum)
    seen, chance = _coincidences(np.searchsorted(borders, place), spectrum)
    if not (forced or (seen < _EXCLUSIVE * chance if chance >= _TELLING else declared)):
        return None
    mz = _mean_masses(masses, np.exp(borders))
    check_channels(len(mz))
    notice = (
        f"Centroids scatter by {1e6 * np.median(scatter[1]):.2g} ppm from pixel to pixel, and were "
        f"grouped into {len(mz):,} peaks."
    )
    return Axis(mz, is_mz=True, borders=np.exp(borders)), notice


def _sample(masses: Sequence[NDArray[Any]], voxels: Sequence[NDArray[Any]]) -> tuple[Floats, Ints]:
    """ln(m/z) and a number for its spectrum, in order of both, from spectra all over the image."""
    share = min(_SAMPLE / sum(map(len, masses)), 1)
    chosen = [block * (np.sqrt(5) / 2) % 1 <= share for block in voxels]
    place, voxel = (
        np.concatenate([block[kept] for block, kept in zip(blocks, chosen, strict=True)])
        for blocks in (masses, voxels)
    )
    order = np.lexsort((place, voxel))
    return np.log(place[order].astype(float)), np.unique(voxel[order], return_inverse=True)[1]


def _scatter(place: Floats, spectrum: Ints) -> tuple[Floats, Floats] | None:
    """Places along ln(m/z), and the standard deviation of one centroid at each."""
    spectra = np.split(place, np.flatnonzero(np.diff(spectrum)) + 1)
    if len(spectra) < 2:
        return None
    # Pixels far apart, so that a drift across the image counts as scatter.
    rng, pairs = np.random.default_rng(0), []
    for first in rng.integers(len(spectra), size=min(_COMPARED_PIXELS, 4 * len(spectra))):
        a, b = spectra[first], spectra[(first + rng.integers(1, len(spectra))) % len(spectra)]
        pairs.append((a, np.abs(a - b[np.searchsorted((b[1:] + b[:-1]) / 2, a)])))
    where, miss = np.concatenate(pairs, axis=1)
    own_gaps = np.diff(place)[np.diff(spectrum) == 0]
    near = miss < (np.quantile(own_gaps, 0.05) / 2 if len(own_gaps) else np.inf)
    near |= miss <= np.quantile(miss, 0.25)
    if not near.any() or np.mean(miss[near] > 0) < _SCATTERED:
        return None
    matched = miss <= 6 * _deviation(miss[near])
    order = np.flatnonzero(matched)[np.argsort(where[matched], kind="stable")]
    bands = np.array_split(order, int(np.clip(len(order) // _BAND_MATCHES, 1, _MOST_BANDS)))
    sigma = np.array([_deviation(miss[band]) for band in bands]) / np.sqrt(2)
    if not sigma.any():
        return None
    return np.array([np.median(where[band]) for band in bands]), sigma.clip(sigma.max() / 4)


def _deviation(miss: Floats) -> float:
    """Of the true matches, among nearest neighbours of which many are other ions."""
    if not np.median(miss):  # masses rounded to about their scatter
        return float(np.sqrt(np.mean(miss**2)))
    deviation = np.quantile(miss[miss > 0], 0.2) / 0.25
    for _ in range(5):
        deviation = max(np.median(miss[miss <= 4 * deviation]) / _MAD, miss[miss > 0].min())
    return float(deviation)


def _find_borders(
    masses: Sequence[NDArray[Any]], where: Floats, sigma: Floats, place: Floats, spectrum: Ints
) -> Floats:
    """The valleys, in ln(m/z), of the centroids' density on an axis in units of their scatter."""
    ends = np.log([float(min(map(np.min, masses))), float(max(map(np.max, masses)))])
    knots = np.linspace(ends[0] - 10 * sigma[0], ends[1] + 10 * sigma[-1], 256)
    cell = np.cumsum(np.gradient(knots) * _CELLS / np.interp(knots, where, sigma))
    cell = (cell - cell[0]) * min(_MOST_CELLS / cell[-1], 1)
    counts = np.zeros(int(cell[-1]) + 1)
    for block in masses:
        np.add.at(counts, np.interp(np.log(block, dtype=float), knots, cell).astype(int), 1)
    width = _BANDWIDTH * _CELLS
    density = ndimage.gaussian_filter1d(counts, width, mode="constant") * 2 * np.sqrt(np.pi) * width
    summits = signal.find_peaks(density)[0]
    valleys = _valleys(density, summits)
    sampled = np.searchsorted(valleys + 0.5, np.interp(place, knots, cell))
    kept = _real_valleys(density, summits, valleys, sampled, spectrum)
    kept &= ~_tails(summits, np.r_[0, np.cumsum(kept)], sampled, spectrum)
    borders = np.interp(valleys[kept] + 0.5, cell, knots)
    filled = sum(
        np.bincount(np.searchsorted(np.exp(borders), block), minlength=len(borders) + 1)
        for block in masses
    )
    return np.asarray(borders[np.flatnonzero(filled)[:-1]])


def _valleys(density: Floats, summits: Ints) -> Ints:
    """One between each two summits: the middle of the lowest stretch."""
    lows = signal.find_peaks(-density)[0]
    return np.asarray(lows[np.searchsorted(lows, summits[:-1])])


def _real_valleys(
    density: Floats, summits: Ints, valleys: Ints, group: Ints, spectrum: Ints
) -> Bools:
    """Summits are two ions if they are far apart, clearly parted, or found in the same pixels."""
    lower = np.minimum(density[summits[1:]], density[summits[:-1]])
    deep = lower - density[valleys] > _VALLEY * np.sqrt(lower + density[valleys])
    sizes = np.bincount(group, minlength=len(summits))
    beside = (np.diff(group) == 1) & (np.diff(spectrum) == 0)
    shared = np.bincount(group[:-1][beside], minlength=len(valleys))
    together = shared > np.maximum(0.5 * np.minimum(sizes[1:], sizes[:-1]), 2)
    kept = deep | together | (np.diff(summits) > _REACH * _CELLS)
    # Stray centroids would otherwise chain ions together.
    start = summits[0] if len(summits) else 0
    for valley, summit in enumerate(summits[1:].tolist()):
        if kept[valley] or summit - start > 2 * _REACH * _CELLS:
            kept[valley], start = True, summit
    return np.asarray(kept)


def _tails(summits: Ints, peak_of: Ints, group: Ints, spectrum: Ints) -> Bools:
    """The valleys between an ion and its few far outliers, whose pixels lack the ion itself."""
    peak, firsts = peak_of[group], np.flatnonzero(np.diff(peak_of, prepend=-1))
    sizes, places = np.bincount(peak, minlength=len(firsts)), summits[firsts]
    between, ions = np.zeros(len(summits), int), np.flatnonzero(sizes >= _TELLING)
    ions = ions[sizes[ions] > _OUTLIERS * sizes.max()]
    if len(ions):
        owner = ions[np.searchsorted((places[ions[1:]] + places[ions[:-1]]) / 2, places)]
        with_ion = np.isin(spectrum * len(sizes) + owner[peak], spectrum * len(sizes) + peak)
        apart = np.bincount(peak, with_ion, len(sizes)) <= np.maximum(0.5 * sizes, 1)
        near = np.abs(places - places[owner]) < _TAIL_REACH * _CELLS
        stray = apart & near & (sizes <= np.maximum(_OUTLIERS * sizes[owner], 2))
        np.add.at(between, np.minimum(firsts, firsts[owner])[stray], 1)
        np.add.at(between, np.maximum(firsts, firsts[owner])[stray], -1)
    return np.asarray(np.cumsum(between)[:-1] > 0)


def _coincidences(group: Ints, spectrum: Ints) -> tuple[float, float]:
    """Pairs of centroids that share a pixel and a group, and how many chance would give."""
    repeats = np.unique(spectrum * (group.max() + 1) + group, return_counts=True)[1]
    sizes = np.bincount(group).astype(float)
    return float(repeats @ (repeats - 1) / 2), float(sizes @ (sizes - 1) / 2 / (spectrum[-1] + 1))


def _mean_masses(masses: Sequence[NDArray[Any]], borders: Floats) -> Floats:
    sums = np.zeros((2, len(borders) + 1))
    for block in masses:
        group = np.searchsorted(borders, block)
        sums += [np.bincount(group, weights, len(borders) + 1) for weights in (block, None)]
    return np.asarray(sums[0] / sums[1])
