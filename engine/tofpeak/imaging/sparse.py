"""Between an `Image` and the sparse matrix, pixels by channels, that the methods work on.

An image with layers is built from a row for each voxel, numbered pixel · layers + layer.
"""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tofpeak.imaging.counting import measure_ion_intensity
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image, ImageReport

Matrix: TypeAlias = Any
"""A SciPy sparse array."""

_BLOCK = 1 << 22  # entries summed at once, since sums are taken in double precision


def from_entries(
    voxel: NDArray[Any],
    index: NDArray[Any],
    intensity: NDArray[Any] | None,
    shape: tuple[int, int],
) -> Matrix:
    """Sort entries by channel and voxel, adding up repeats. No `intensity` means one ion each."""
    values = np.ones(len(voxel), np.float32) if intensity is None else intensity
    place = voxel.astype(np.int32, copy=False), index.astype(np.int32, copy=False)
    return sparse.coo_array((values.astype(np.float32, copy=False), place), shape).tocsc()


def make_image(
    matrix: Matrix,
    present: Bools,
    channel: Floats,
    mz: Floats | None,
    *,
    centroided: bool = False,
    z: Floats | None = None,
    measured: Bools | None = None,
    variance: NDArray[np.float32] | None = None,
    **described: Any,
) -> Image:
    """Wrap a matrix, which this takes over. `described` are further fields of the report.

    With `variance`, the matrix must already be in order and without repeats.
    """
    matrix = matrix.tocsc().astype(np.float32, copy=False)
    if variance is None:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    start, pixel = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    layer = None if z is None else _split_voxels(pixel, len(z))
    by_pixel, by_channel = _totals(start, pixel, matrix.data, present.size)
    if not np.isfinite(by_channel).all():
        raise InputError("the intensities hold NaN, infinity or values past 3e38; replace them")
    report = ImageReport(
        width=present.shape[1],
        height=present.shape[0],
        pixels=int(present.sum()),
        channels=len(channel),
        entries=len(pixel) if z is None else _count_pairs(start, pixel),
        total=by_channel.sum(),
        mz_range=None if mz is None else (mz[0], mz[-1]),
        centroided=centroided,
        layers=1 if z is None else len(z),
        **described,
    )
    arrays = start, pixel, matrix.data, present, by_pixel.reshape(present.shape), by_channel
    image = Image(report, *arrays, channel, mz, layer, z, measured, variance)
    if "ion_intensity" in described:
        return image
    counted = {"ion_intensity": measure_ion_intensity(image)}
    return replace(image, report=report.model_copy(update=counted))


def derived_image(
    parent: Image, matrix: Matrix, channel: Floats, mz: Floats | None, **changed: Any
) -> Image:
    """An image of the parent's voxels. `changed` are arguments of `make_image`."""
    kept = parent.report.model_dump(include={"name", "origin", "metadata", "centroided"})
    kept |= {"z": parent.z, "measured": parent.measured}
    return make_image(matrix, parent.present, channel, mz, **(kept | changed))


def flattened(image: Image) -> Image:
    """The image with its layers added up."""
    if image.layer is None:
        return image
    flat = {"z": None, "measured": None, "ion_intensity": image.report.ion_intensity}
    return derived_image(image, columns(image, slice(None)), image.channel, image.mz, **flat)


def columns(image: Image, window: slice) -> Matrix:
    """Pixels by a window's channels. It may share the image's memory: do not change it."""
    entries, start = _entries(image, window)
    parts = image.intensity[entries], image.pixel[entries], start
    layered = image.layer is not None
    matrix = sparse.csc_array(parts, (image.present.size, len(start) - 1), copy=layered)
    if layered:
        matrix.sum_duplicates()
    return matrix


def voxel_columns(image: Image, window: slice) -> Matrix:
    """`columns`, with a row for each layer of each pixel."""
    (entries, start), layers = _entries(image, window), image.report.layers
    voxel = image.pixel[entries]
    if image.layer is not None:
        voxel = voxel * np.int32(layers)
        voxel += image.layer[entries]
    shape = image.present.size * layers, len(start) - 1
    return sparse.csc_array((image.intensity[entries], voxel, start), shape)


def sparse_rows(matrix: Matrix) -> Matrix:
    """Rows of sorted doubles with 32-bit indices, which is what the kernels are compiled for."""
    rows = matrix.tocsr()
    rows.sort_indices()
    places = (each.astype(np.int32, copy=False) for each in (rows.indices, rows.indptr))
    return sparse.csr_array((rows.data.astype(float, copy=False), *places), rows.shape)


def tile_labels(shape: tuple[int, ...], side: int) -> tuple[NDArray[np.int32], tuple[int, int]]:
    """The square tile that each pixel lies in, numbered by rows, and the grid of tiles."""
    grid = -(-shape[0] // side), -(-shape[1] // side)
    labels = (np.arange(shape[0]) // side * grid[1])[:, None] + np.arange(shape[1]) // side
    return labels.ravel().astype(np.int32), grid


def neighbour_pairs(used: Bools) -> tuple[Ints, Ints]:
    """The numbers of `used[y, x]` pixels that lie side by side or one above the other."""
    number = np.arange(used.size).reshape(used.shape)
    across, down = number[:, :-1][used[:, :-1] & used[:, 1:]], number[:-1][used[:-1] & used[1:]]
    return np.r_[across, down], np.r_[across + 1, down + used.shape[1]]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that a kernel takes with one signature, whether or not the array is a mapped file."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def _entries(image: Image, window: slice) -> tuple[slice, NDArray[np.int32]]:
    first, stop, _ = window.indices(len(image.channel))
    start = (image.start[first : stop + 1] - image.start[first]).astype(np.int32)
    return slice(image.start[first], image.start[stop]), start


def _split_voxels(voxel: NDArray[np.int32], layers: int) -> NDArray[np.uint16]:
    """Turn voxels into pixels in place, and return their layers."""
    layer = np.empty(len(voxel), np.uint16)
    for first in range(0, len(voxel), _BLOCK):
        block = slice(first, first + _BLOCK)
        voxel[block], layer[block] = np.divmod(voxel[block], layers)
    return layer


def _count_pairs(start: Ints, pixel: NDArray[np.int32]) -> int:
    is_new = np.r_[True, pixel[1:] != pixel[:-1], False]
    is_new[start] = True
    return int(np.count_nonzero(is_new[: len(pixel)]))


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
