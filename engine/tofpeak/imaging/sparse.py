"""Between an `Image` and the sparse matrix, pixels by channels, that the methods work on."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.image import Image, ImageReport

Matrix: TypeAlias = Any
"""A SciPy sparse array."""

_BLOCK = 1 << 22  # entries summed at once, since sums are taken in double precision
_SAMPLE = 100_000  # entries that suffice for a quartile


def from_entries(
    pixel: NDArray[Any],
    index: NDArray[Any],
    intensity: NDArray[Any] | None,
    shape: tuple[int, int],
) -> Matrix:
    """Sort entries by channel and pixel, adding up repeats. No `intensity` means one ion each."""
    values = np.ones(len(pixel), np.float32) if intensity is None else intensity
    place = pixel.astype(np.int32, copy=False), index.astype(np.int32, copy=False)
    return sparse.coo_array((values.astype(np.float32, copy=False), place), shape).tocsc()


def make_image(
    matrix: Matrix,
    present: Bools,
    channel: Floats,
    mz: Floats | None,
    *,
    centroided: bool = False,
    **described: Any,
) -> Image:
    """Wrap a matrix, which this takes over. `described` are further fields of the report."""
    matrix = matrix.tocsc().astype(np.float32, copy=False)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    start, pixel = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    by_pixel, by_channel = _totals(start, pixel, matrix.data, present.size)
    if not np.isfinite(by_channel).all():
        raise InputError("the intensities hold NaN, infinity or values past 3e38; replace them")
    report = ImageReport(
        width=present.shape[1],
        height=present.shape[0],
        pixels=int(present.sum()),
        channels=len(channel),
        entries=len(pixel),
        total=by_channel.sum(),
        mz_range=None if mz is None else (mz[0], mz[-1]),
        centroided=centroided,
        **described,
    )
    by_pixel = by_pixel.reshape(present.shape)
    return Image(report, start, pixel, matrix.data, present, by_pixel, by_channel, channel, mz)


def derived_image(
    parent: Image, matrix: Matrix, channel: Floats, mz: Floats | None, *, centroided: bool
) -> Image:
    described = parent.report.model_dump(include={"name", "origin", "metadata"})
    return make_image(matrix, parent.present, channel, mz, centroided=centroided, **described)


def columns(image: Image, window: slice) -> Matrix:
    """The matrix of a window of channels. It shares the image's memory: do not change it."""
    first, stop, _ = window.indices(len(image.channel))
    entries = slice(image.start[first], image.start[stop])
    start = (image.start[first : stop + 1] - image.start[first]).astype(np.int32)
    parts = image.intensity[entries], image.pixel[entries], start
    return sparse.csc_array(parts, (image.present.size, stop - first))


def ion_size(image: Image) -> float:
    """The intensity that weighs as one independent observation: 1 for sparse counted ions."""
    sample = np.abs(image.intensity[:: max(len(image.intensity) // _SAMPLE, 1)])
    if not len(sample):
        return 1.0
    # Smoothed data trail off into values far too small to be an observation.
    return max(
        float(np.quantile(sample, 0.25, method="lower")), float(sample.mean(dtype=float)) / 10
    )


def tile_labels(shape: tuple[int, int], side: int) -> tuple[NDArray[np.int32], tuple[int, int]]:
    """The square tile that each pixel lies in, numbered by rows, and the grid of tiles."""
    grid = -(-shape[0] // side), -(-shape[1] // side)
    labels = (np.arange(shape[0]) // side * grid[1])[:, None] + np.arange(shape[1]) // side
    return labels.ravel().astype(np.int32), grid


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that a kernel takes with one signature, whether or not the array is a mapped file."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _totals(
    start: Ints, pixel: NDArray[np.int32], intensity: NDArray[np.float32], pixels: int
) -> tuple[Floats, Floats]:
    by_pixel, by_channel = np.zeros(pixels), np.zeros(len(start) - 1)
    for first in range(0, len(pixel), _BLOCK):
        values = intensity[first : first + _BLOCK].astype(np.float64)
        by_pixel += np.bincount(pixel[first : first + _BLOCK], values, pixels)
        edges = (start - first).clip(0, len(values))
        filled = np.flatnonzero(np.diff(edges))
        by_channel[filled] += np.add.reduceat(values, edges[filled])
    return by_pixel, by_channel
