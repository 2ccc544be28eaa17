"""A mass spectrum at every pixel, kept sparse, and the views that need no compiled code."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Bools, Floats, Ints, Record
from tofpeak.types.errors import InputError
from tofpeak.types.spectrum import Spectrum

_BLOCK = 1 << 18  # entries handled at once: their temporary arrays then stay in the cache


class Rectangle(Record):
    """Whole pixels, counted from 0 at the image's top left corner."""

    x: int = Field(ge=0)
    """The first column."""
    y: int = Field(ge=0)
    """The first row."""
    width: int = Field(ge=1)
    """The number of columns."""
    height: int = Field(ge=1)
    """The number of rows."""

    def mask(self, shape: tuple[int, int]) -> Bools:
        if self.y + self.height > shape[0] or self.x + self.width > shape[1]:
            raise InputError(
                f"the rectangle ends at x = {self.x + self.width}, y = {self.y + self.height}, "
                f"outside the image, which is {shape[1]} pixels wide and {shape[0]} high"
            )
        mask = np.zeros(shape, bool)
        mask[self.y : self.y + self.height, self.x : self.x + self.width] = True
        return mask


class ImageReport(Record):
    """What an image is, without its arrays."""

    name: str = ""
    """The file that it came from."""
    width: int
    """Columns of pixels."""
    height: int
    """Rows of pixels."""
    pixels: int
    """Pixels that were measured. The others are absent."""
    channels: int
    """Points on the spectral axis: time channels, or peaks if `centroided`."""
    entries: int
    """Pairs of pixel and channel that hold any intensity."""
    total: float
    """The sum of all intensities: the number of ions, if they were counted."""
    mz_range: tuple[float, float] | None
    """The first and last m/z. Null on an uncalibrated axis."""
    centroided: bool
    """Whether each channel is a whole peak or unit mass, and not a point of a profile."""
    origin: tuple[int, int] = (0, 0)
    """The file's own x and y of the top left pixel."""
    metadata: dict[str, Any] = Field(default_factory=dict)
    """What the file says about itself."""
    warnings: list[str] = Field(default_factory=list)
    """What was assumed, mended or skipped in reading it."""


@dataclass(frozen=True, eq=False)
class Image(ArrayResult):
    """Intensities sorted by channel, then by pixel, with the zeros left out.

    Channel i owns the entries `start[i]:start[i + 1]` of `pixel` (y · width + x) and `intensity`,
    so a window of m/z is one slice of each. Those two may be memory-mapped: no view copies them.
    `present` and `pixel_totals` are indexed [y, x], as is every picture, with NaN where absent.
    """

    report: ImageReport
    start: Ints
    pixel: NDArray[np.int32]
    intensity: NDArray[np.float32]
    present: Bools
    pixel_totals: Floats
    channel_totals: Floats
    channel: Floats
    mz: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.report.height, self.report.width

    def total_ion_image(self) -> Floats:
        return np.where(self.present, self.pixel_totals, np.nan)

    def total_spectrum(self) -> Spectrum:
        return self._spectrum(self.channel_totals)

    def mz_window(self, low: float, high: float) -> slice:
        """The channels from m/z `low` to `high`, both included."""
        if self.mz is None:
            raise InputError("the image has no m/z axis; give the window in channels")
        return _window(self.mz, low, high, "m/z")

    def channel_window(self, low: float, high: float) -> slice:
        """The channels numbered from `low` to `high`, both included."""
        return _window(self.channel, low, high, "channel")

    def peak_window(self, channel: float, fwhm_channels: float | None = None) -> slice:
        """One FWHM either side of a peak's apex; in a centroided image, that peak alone."""
        self.channel_window(channel - 0.5, channel + 0.5)
        nearest = int(np.abs(self.channel - channel).argmin())
        if self.report.centroided or fwhm_channels is None or not np.isfinite(fwhm_channels):
            return slice(nearest, nearest + 1)
        window = self.channel_window(channel - fwhm_channels, channel + fwhm_channels)
        return slice(min(window.start, nearest), max(window.stop, nearest + 1))

    def ion_image(self, window: slice) -> Floats:
        """Each pixel's intensity, summed over a window of channels."""
        first, stop, _ = window.indices(len(self.channel))
        sums = np.zeros(self.present.size)
        for block in _blocks(int(self.start[first]), int(self.start[stop])):
            np.add.at(sums, self.pixel[block], self.intensity[block].astype(np.float64))
        return np.where(self.present, sums.reshape(self.shape), np.nan)

    def region_spectrum(self, region: Rectangle | Bools) -> Spectrum:
        """The spectrum summed over a rectangle, or over the true pixels of a mask [y, x]."""
        inside, sums = self._mask(region).ravel(), np.zeros(len(self.channel))
        for block in _blocks(0, len(self.pixel)):
            hits = np.flatnonzero(inside.take(self.pixel[block]))
            first = int(np.searchsorted(self.start, block.start, "right")) - 1
            stop = int(np.searchsorted(self.start, block.stop))
            edges = np.searchsorted(hits, self.start[first : stop + 1] - block.start)
            filled = np.flatnonzero(np.diff(edges))
            values = self.intensity[block].take(hits)
            sums[first + filled] += np.add.reduceat(values, edges[filled], dtype=np.float64)
        return self._spectrum(sums)

    def _mask(self, region: Rectangle | Bools) -> Bools:
        mask = region.mask(self.shape) if isinstance(region, Rectangle) else np.asarray(region)
        if mask.shape != self.shape:
            raise InputError(
                f"the mask has shape {mask.shape}; give {self.shape[0]} rows of {self.shape[1]}"
            )
        measured: Bools = mask.astype(bool) & self.present
        if not measured.any():
            raise InputError("the region holds no measured pixel; choose another")
        return measured

    def _spectrum(self, intensity: Floats) -> Spectrum:
        return Spectrum(intensity, self.channel, self.mz, self.report.centroided, self.report.name)


def _blocks(first: int, stop: int) -> Iterator[slice]:
    return (slice(at, min(at + _BLOCK, stop)) for at in range(first, stop, _BLOCK))


def _window(axis: Floats, low: float, high: float, unit: str) -> slice:
    if not low <= high:
        raise InputError(f"the window runs from {unit} {low:g} to {high:g}; give the lower first")
    if high < axis[0] or low > axis[-1]:
        raise InputError(
            f"{unit} {low:g} to {high:g} is outside the image's range, {axis[0]:g} to {axis[-1]:g}"
        )
    return slice(int(np.searchsorted(axis, low)), int(np.searchsorted(axis, high, "right")))
