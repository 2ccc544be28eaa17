"""Ion images that can be read through counting noise: normalised, binned and smoothed.

Ions and their denominator are pooled first and divided afterwards, so that a pixel counts by the
ions that it has, and one without any does no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import ALL_LAYERS, Image

_WIDTHS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6)  # in pixels: tried for `auto`
_TRIAL_SIDE = 512  # of the part of a large image on which they are tried
_DETAILED = 5.0  # where neighbours differ by this many times the noise, any smoothing loses
_COMPARED_IONS = 10  # in a bin, on average, for maps to be compared
_COMPARED_BINS = (64, 256 * 256)


@dataclass(frozen=True)
class IonMap:
    """How to show a window of channels.

    `normalise` is the window to divide by: `slice(None)` for the total. `bin` adds up squares of so
    many pixels a side. `smooth` is the σ of a Gaussian, in pixels of the binned map.
    """

    image: Image
    window: slice
    layers: slice = field(default_factory=lambda: ALL_LAYERS)
    normalise: slice | None = None
    bin: int = 1
    smooth: float | Literal["auto"] = 0.0

    def resolved(self) -> Self:
        """With `auto` turned into the width that best predicts each pixel from its neighbours."""
        if self.smooth != "auto":
            return self
        variance = self.image.variance_image(self.window, self.layers)
        noise = None if variance is None else _binned(variance, self.bin)
        return replace(
            self, smooth=_best_width(self._sums(self.window), self._denominator(), noise)
        )

    def values(self) -> Floats:
        """NaN where nothing was measured, or where there is nothing to divide by."""
        width = float(self.resolved().smooth)
        return self._divided(_blur(self._sums(self.window), width), width)

    def sigmas(self) -> Floats:
        """The standard deviation of `values`, taking no fewer ions than one."""
        shown, ion = self.resolved(), self.image.report.ion_intensity or 0
        width = float(shown.smooth)
        variance = self._variances(self.window, width).clip(ion**2)
        if self.normalise is not None:
            both = _overlap(self.window, self.normalise, len(self.image.channel))
            ratio, shared = np.nan_to_num(shown.values()), self._variances(both, width)
            variance += ratio**2 * self._variances(self.normalise, width) - 2 * ratio * shared
            variance = np.where(variance > 1e-9 * shared, variance, ion**2)
        return self._divided(np.sqrt(variance), width)

    def correlations(self, windows: Sequence[slice]) -> Floats:
        """Pearson's r between this map, unsmoothed, and each window's; NaN if one is flat.

        A normalised pixel weighs as much as its denominator, since a ratio of few ions says little.
        """
        weight = self._denominator().clip(0)
        used = weight > 0
        if not used.any():
            raise InputError(
                "there is nothing to divide by in these layers; normalise by another ion"
            )

        def centred(window: slice) -> Floats:
            values = self._sums(window)[used] / weight[used]
            offsets = (values - np.average(values, weights=weight[used])) * np.sqrt(weight[used])
            length = np.linalg.norm(offsets)
            is_flat = length <= 1e-9 * np.linalg.norm(values * np.sqrt(weight[used]))
            return np.asarray(offsets / (np.nan if is_flat else length))

        own = centred(self.window)
        return np.array([own @ centred(window) for window in windows]).clip(-1, 1)

    def _sums(self, window: slice) -> Floats:
        if window == slice(None):
            return _binned(self.image.total_ion_image(self.layers), self.bin)
        return _binned(self.image.ion_image(window, self.layers), self.bin)

    def _measured(self) -> Floats:
        """The share of each bin: one that is cut by an edge is scaled up to a whole one."""
        return _binned(self.image.present_in(self.layers).astype(float), self.bin) / self.bin**2

    def _denominator(self) -> Floats:
        return self._measured() if self.normalise is None else self._sums(self.normalise)

    def _divided(self, sums: Floats, width: float) -> Floats:
        by = _blur(self._denominator(), width)
        return np.asarray(sums / np.where((by > 0) & (self._measured() > 0), by, np.nan))

    def _variances(self, window: slice, width: float) -> Floats:
        if (variance := self.image.variance_image(window, self.layers)) is None:
            raise InputError(
                "the image is not known to count ions, so its values have no sigma; `separate` "
                "gives one to each value of a profile"
            )
        return _blur(_binned(variance, self.bin), width, power=2)


def comparing_bin(image: Image, window: slice, layers: slice) -> int:
    """The bin in which a window has enough ions for its pattern to outweigh counting noise."""
    pixels, ion = image.report.pixels, image.report.ion_intensity
    ions = np.nansum(image.ion_image(window, layers)) / ion if ion else np.inf
    bins = np.clip(ions / _COMPARED_IONS, *_COMPARED_BINS)
    return max(int(np.sqrt(pixels / bins)), 1)


def _overlap(a: slice, b: slice, channels: int) -> slice:
    first, second = range(channels)[a], range(channels)[b]
    start = max(first.start, second.start)
    return slice(start, max(min(first.stop, second.stop), start))


def _binned(values: Floats, side: int) -> Floats:
    sums = np.nan_to_num(values)
    for axis in (0, 1) if side > 1 else ():
        sums = np.add.reduceat(sums, np.arange(0, values.shape[axis], side), axis)
    return np.asarray(sums)


def _blur(values: Floats, width: float, power: int = 1) -> Floats:
    """Sums under a Gaussian whose centre weighs 1, or under a power of it."""
    reach = int(3 * width + 0.5)
    for _ in range(2 if reach else 0):
        padded = np.pad(values, ((reach, reach), (0, 0)))
        weights = np.exp(-power * (np.arange(-reach, reach + 1) / width) ** 2 / 2)
        sums = np.zeros(values.shape)
        for offset, weight in enumerate(weights):
            sums += weight * padded[offset : offset + len(values)]
        values = sums.T
    return values


def _best_width(ions: Floats, denominator: Floats, variance: Floats | None) -> float:
    """By leaving each pixel out in turn, which needs no model of the noise and has no unit.

    Only a known `variance` can show that it is best not to smooth at all.
    """
    top, left = (max(side - _TRIAL_SIDE, 0) // 2 for side in ions.shape)
    part = slice(top, top + _TRIAL_SIDE), slice(left, left + _TRIAL_SIDE)
    ions, denominator = ions[part], denominator[part].clip(0)
    if not denominator.any():
        return 0.0
    mean, slight, errors = ions.sum() / denominator.sum(), 1e-3 * denominator.mean(), []
    weight = (denominator > 0) / (denominator + slight)
    for width in _WIDTHS:
        others, by = (_blur(each, width) - each for each in (ions, denominator))
        predicted = denominator * (others + slight * mean) / (by + slight)
        errors.append((weight * (ions - predicted) ** 2).sum())
    if variance is not None and min(errors) > _DETAILED * (weight * variance[part]).sum():
        return 0.0
    return _WIDTHS[int(np.argmin(errors))]
