"""The number of regions, found by splitting one at a time for as long as the model gains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage

from tofpeak.imaging.segment.pixels import Pixels
from tofpeak.imaging.segment.potts import Fit, Maps, fit_regions
from tofpeak.imaging.segment.spectra import Regions
from tofpeak.types.base import Bools, Floats, Progress

MOST_FOUND = 8  # more regions than this make no readable map; ask for them by number
_TRIES = 3  # splits that must fail before the search ends
_NEIGHBOURHOOD = 1.5  # in pixels: the smoothing under which a faint region is looked for
_FEWEST_PIXELS = 3
_APART = 0.5  # in σ of one pixel: the least distance between the means of analog regions


def find_regions(pixels: Pixels, wanted: int | None, progress: Progress) -> tuple[Regions, Fit]:
    """`wanted` regions, or fewer if pixels are too alike. Left out, the best number."""
    most, model, start = wanted or MOST_FOUND, Regions(pixels), pixels.present[None]
    if pixels.voids is not None:
        dark = (pixels.voids[1] > pixels.voids[0]).reshape(pixels.present.shape)
        model, start = Regions(pixels, (False, True)), np.array([~dark, dark])
    fit = fit_regions(model, start.astype(np.float32))
    while len(fit.belief) < most:
        progress(len(fit.belief) / (most + 1))
        grown = _grow(model, fit)
        if grown is None or not (wanted or grown[1].score > fit.score):
            break
        model, fit = grown
    # An early split may have cut through a region, whose parts were split off later.
    while not wanted and len(fit.belief) > 2:
        fewer, joined = _merged(model, fit.belief)
        if (merged := fit_regions(fewer, joined, fit.coupling)).score < fit.score:
            break
        model, fit = fewer, merged
    return model, fit


def _grow(model: Regions, fit: Fit) -> tuple[Regions, Fit] | None:
    """The first split that gains, or else the one that loses least."""
    tried = []
    for region, start in _splits(model.pixels, fit.belief):
        more = replace(model, in_void=(*model.in_void, model.in_void[region]))
        split = fit_regions(more, start)
        if _has_all_regions(split) and _are_apart(model.pixels, split.belief[[region, -1]]):
            tried.append((more, split))
            if split.score > fit.score:
                break
    return max(tried, key=lambda each: each[1].score, default=None)


def _has_all_regions(fit: Fit) -> bool:
    labels = fit.belief.argmax(axis=0)[fit.belief.any(axis=0)]
    fewest = min(_FEWEST_PIXELS, len(labels) // len(fit.belief))
    return bool(np.bincount(labels, minlength=len(fit.belief)).min() >= max(fewest, 1))


def _are_apart(pixels: Pixels, halves: Maps) -> bool:
    """Analog regions have a scatter each, but two that differ only in that are one material."""
    if pixels.counted:
        return True
    weight = halves.reshape(2, -1) * pixels.weight
    means = weight @ pixels.coordinates / weight.sum(axis=1, keepdims=True).clip(1e-300)
    step = means[1] - means[0]
    scatter = (weight * (pixels.coordinates @ step - (means @ step)[:, None]) ** 2).sum()
    return bool((step @ step) ** 2 * weight.sum() > _APART**2 * scatter)


def _splits(pixels: Pixels, belief: Maps) -> Iterator[tuple[int, Maps]]:
    """A region and a starting point in which it is split, the most promising first."""
    found = [
        (gain, region, side)
        for region, own in enumerate(belief)
        for gain, side in _cuts(pixels, own * pixels.weight.reshape(own.shape))
    ]
    for _, region, side in sorted(found, key=lambda cut: -cut[0])[:_TRIES]:
        start = np.concatenate([belief, belief[region][None] * side])
        start[region] *= ~side
        yield region, start


def _cuts(pixels: Pixels, weight: Floats) -> Iterator[tuple[float, Bools]]:
    """Two ways to halve a region, each with the sum of squares beyond noise that it could explain.

    One follows what pixels share with their neighbours, and one what they show alone.
    """
    if np.count_nonzero(weight) < 2:
        return
    offsets = pixels.coordinates - np.average(pixels.coordinates, 0, weight.ravel())
    weighted = offsets * weight.reshape(-1, 1)
    maps = np.concatenate([weighted, weight.reshape(-1, 1)], axis=1).reshape(*weight.shape, -1)
    near = ndimage.gaussian_filter(maps, _NEIGHBOURHOOD, mode="constant", axes=(0, 1))
    others = (near - maps / (2 * np.pi * _NEIGHBOURHOOD**2)).reshape(weight.size, -1)
    near, tiny = near.reshape(others.shape), 1e-3 * weight.max()
    shared = weighted.T @ (others[:, :-1] / (others[:, -1:].clip(0) + tiny))
    values, axes = linalg.eigh((shared + shared.T) / 2)
    yield values[-1], _halve(near[:, :-1] @ axes[:, -1] / (near[:, -1] + tiny), weight)
    values, axes = linalg.eigh(weighted.T @ offsets)
    yield (values[-1] - np.median(values)) / 2, _halve(offsets @ axes[:, -1], weight)


def _halve(values: Floats, weight: Floats) -> Bools:
    """At Otsu's threshold, which leaves the least variance on its two sides."""
    order = np.argsort(values, kind="stable")
    below, moment = np.cumsum(weight.ravel()[order]), np.cumsum((weight.ravel() * values)[order])
    spread = below * (below[-1] - below) + 1e-9 * below[-1] ** 2
    between = (moment - below * moment[-1] / below[-1]) ** 2 / spread
    return np.asarray(values > values[order[between.argmax()]]).reshape(weight.shape)


def _merged(model: Regions, belief: Maps) -> tuple[Regions, Maps]:
    """With the two regions joined that are most alike, by Ward's criterion."""
    pixels, in_void = model.pixels, np.array(model.in_void)
    weight = belief.reshape(len(belief), -1) * pixels.weight
    sizes = weight.sum(axis=1).clip(1e-300)
    means = weight @ pixels.coordinates / sizes[:, None]
    cost = ((means[:, None] - means) ** 2).sum(axis=2) / (1 / sizes[:, None] + 1 / sizes)
    cost[in_void[:, None] != in_void] = np.inf
    np.fill_diagonal(cost, np.inf)
    first, second = np.unravel_index(cost.argmin(), cost.shape)
    joined = belief.copy()
    joined[first] += belief[second]
    fewer = replace(model, in_void=tuple(np.delete(in_void, second).tolist()))
    return fewer, np.delete(joined, second, axis=0)
