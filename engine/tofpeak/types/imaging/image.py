"""A mass spectrum at every pixel, kept sparse, and the views that need no compiled code."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Bools, Floats, Ints, Record
from tofpeak.types.display.text import describe
from tofpeak.types.errors import InputError
from tofpeak.types.spectrum import Spectrum

_BLOCK = 1 << 18  # entries handled at once: their temporary arrays then stay in the cache
ALL_LAYERS = slice(None)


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
    layers: int = 1
    """Scans or depths that are kept apart. Views and jobs add them up unless given a range."""
    pixel_size: tuple[float, float] | None = None
    """Along x and y in µm, from the metadata `pixel_size_x` and `pixel_size_y`."""
    ion_intensity: float | None = None
    """What one counted ion adds: 1 for plain counts. It is measured, in any unit, from the step
    between sparse counts or the Poisson scatter of bright ones. Null for analog data, and for
    images stored by version 0.1.0."""
    metadata: dict[str, Any] = Field(default_factory=dict)
    """What the file says about itself."""
    warnings: list[str] = Field(default_factory=list)
    """What was assumed, repaired or skipped in reading it."""

    @model_validator(mode="after")
    def _take_pixel_size(self) -> Self:
        x = self.metadata.get("pixel_size_x")
        sizes: tuple[Any, Any] = x, self.metadata.get("pixel_size_y", x)
        if all(type(size) in (int, float) and 0 < size < 1e9 for size in sizes):
            object.__setattr__(self, "pixel_size", tuple(map(float, sizes)))
        return self


class DepthProfile(Record):
    """One ion's intensity in each layer, in order of z."""

    z: list[float]
    """The file's own scan number or z of each layer."""
    intensity: list[float]
    """The sum over the region."""
    intensity_sigma: list[float] | None
    """Its standard deviation from counting, at least one ion's; in a separated image, from the
    values' own sigmas. Null for other analog data."""
    total: list[float]
    """The sum of all channels over the region, by which to normalise."""
    pixels: list[int]
    """How many of the region's pixels were measured."""


@dataclass(frozen=True, eq=False, repr=False)
class Image(ArrayResult):
    """A spectrum at every pixel, stored without its zeros. Maps are indexed [y, x].

    A map has NaN where no pixel was measured. Each non-zero intensity takes 8 bytes, 2 more with
    layers, and 4 more with variances.
    """

    report: ImageReport
    """Its size, m/z range, metadata and warnings."""
    start: Ints
    """Channel i owns the entries `start[i]:start[i + 1]`, sorted by pixel, so a window of m/z is
    one slice. Arrays of entries may be memory-mapped: no view copies them."""
    pixel: NDArray[np.int32]
    """Each entry's y · width + x. With several layers it may repeat within a channel."""
    intensity: NDArray[np.float32]
    present: Bools
    """Which pixels were measured."""
    pixel_totals: Floats
    """Each pixel's total intensity."""
    channel_totals: Floats
    """Each channel's total intensity."""
    channel: Floats
    """The number of each channel."""
    mz: Floats | None = None
    """The m/z of each channel. None on an uncalibrated axis."""
    layer: NDArray[np.uint16] | None = None
    """Each entry's layer, if there are several."""
    z: Floats | None = None
    """The file's number for each layer."""
    measured: Bools | None = None
    """Which pixels were measured, as [layer, y, x], if the layers differ in that."""
    variance: NDArray[np.float32] | None = None
    """Each entry's variance, in a separated image."""

    def __repr__(self) -> str:
        return describe("Image", self.report)

    @property
    def shape(self) -> tuple[int, int]:
        """The height and the width, in pixels."""
        return self.report.height, self.report.width

    def total_ion_image(self, layers: slice = ALL_LAYERS) -> Floats:
        """Each pixel's total intensity."""
        if self._is_part(layers):
            return self.ion_image(slice(None), layers)
        return np.where(self.present, self.pixel_totals, np.nan)

    def total_spectrum(self) -> Spectrum:
        """The sum over all pixels."""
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

    def layer_window(self, first: int | None, last: int | None) -> slice:
        """The layers from `first` to `last`, both included and counted from 0. None is the end."""
        count = self.report.layers
        first, last = first or 0, count - 1 if last is None else last
        if not 0 <= first <= last < count:
            raise InputError(
                f"layers {first} to {last} were asked for; give a rising range within the "
                f"image's, which are counted from 0 to {count - 1}"
            )
        return slice(first, last + 1)

    def present_in(self, layers: slice) -> Bools:
        """The pixels that were measured in any of these layers."""
        return self.present if self.measured is None else np.asarray(self.measured[layers].any(0))

    def ion_image(self, window: slice, layers: slice = ALL_LAYERS) -> Floats:
        """Each pixel's intensity, summed over a window of channels."""
        return self._map(self.intensity, window, layers)

    def variance_image(self, window: slice, layers: slice = ALL_LAYERS) -> Floats | None:
        """The variance of `ion_image`. None for analog data that were not separated."""
        if self.variance is not None:
            return self._map(self.variance, window, layers)
        ion = self.report.ion_intensity
        return None if ion is None else ion * self.ion_image(window, layers)

    def depth_profile(self, window: slice, region: Rectangle | Bools | None = None) -> DepthProfile:
        """A window's intensity in each layer, over the whole field or a region of it."""
        inside = self.present if region is None else self._mask(region)
        intensity, ion = self._by_layer(self.intensity, window, inside), self.report.ion_intensity
        variance = None if ion is None else ion * intensity
        if self.variance is not None:
            variance = self._by_layer(self.variance, window, inside)
        measured = inside[None] if self.measured is None else self.measured & inside
        return DepthProfile(
            z=[0] if self.z is None else self.z.tolist(),
            intensity=intensity.tolist(),
            intensity_sigma=None if variance is None else np.sqrt(variance).clip(ion or 0).tolist(),
            total=self._by_layer(self.intensity, slice(None), inside).tolist(),
            pixels=np.broadcast_to(measured.sum(axis=(1, 2)), len(intensity)).tolist(),
        )

    def region_spectrum(self, region: Rectangle | Bools, layers: slice = ALL_LAYERS) -> Spectrum:
        """The spectrum summed over a rectangle, or over the true pixels of a mask [y, x]."""
        inside, sums = self._mask(region).ravel(), np.zeros(len(self.channel))
        for block in self.blocks(slice(None)):
            hits = np.flatnonzero(inside.take(self.pixel[block]) & self.in_layers(block, layers))
            first = int(np.searchsorted(self.start, block.start, "right")) - 1
            stop = int(np.searchsorted(self.start, block.stop))
            edges = np.searchsorted(hits, self.start[first : stop + 1] - block.start)
            filled = np.flatnonzero(np.diff(edges))
            values = self.intensity[block].take(hits)
            sums[first + filled] += np.add.reduceat(values, edges[filled], dtype=np.float64)
        return self._spectrum(sums)

    def blocks(self, window: slice) -> Iterator[slice]:
        """The entries of a window of channels, a few at a time."""
        low, high, _ = window.indices(len(self.channel))
        first, stop = int(self.start[low]), int(self.start[high])
        return (slice(at, min(at + _BLOCK, stop)) for at in range(first, stop, _BLOCK))

    def in_layers(self, block: slice, layers: slice) -> Bools | np.bool_:
        if self.layer is None or not self._is_part(layers):
            return np.True_
        first, stop, _ = layers.indices(self.report.layers)
        return (self.layer[block] >= first) & (self.layer[block] < stop)

    def _is_part(self, layers: slice) -> bool:
        return len(range(self.report.layers)[layers]) < self.report.layers

    def _map(self, values: NDArray[np.float32], window: slice, layers: slice) -> Floats:
        sums = np.zeros(self.present.size)
        for block in self.blocks(window):
            kept = values[block].astype(np.float64) * self.in_layers(block, layers)
            np.add.at(sums, self.pixel[block], kept)
        return np.where(self.present_in(layers), sums.reshape(self.shape), np.nan)

    def _by_layer(self, values: NDArray[np.float32], window: slice, inside: Bools) -> Floats:
        sums = np.zeros(self.report.layers)
        for block in self.blocks(window):
            kept = values[block].astype(np.float64) * inside.take(self.pixel[block])
            if self.layer is None:
                sums += kept.sum()
            else:
                sums += np.bincount(self.layer[block], kept, len(sums))
        return sums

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


def _window(axis: Floats, low: float, high: float, unit: str) -> slice:
    if not low <= high:
        raise InputError(f"the window runs from {unit} {low:g} to {high:g}; give the lower first")
    if high < axis[0] or low > axis[-1]:
        raise InputError(
            f"{unit} {low:g} to {high:g} is outside the image's range, {axis[0]:g} to {axis[-1]:g}"
        )
    return slice(int(np.searchsorted(axis, low)), int(np.searchsorted(axis, high, "right")))
