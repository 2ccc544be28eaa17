"""What every reader collects, block by block, and the image that is made of it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tofpeak.formats.metadata import clean_metadata, printable
from tofpeak.imaging.limits import check_entries, check_shape
from tofpeak.imaging.readers.axis import Axis, nearest, shared_axis, total_spectrum
from tofpeak.imaging.readers.centroids import group_centroids
from tofpeak.imaging.readers.layers import Layers, find_layers
from tofpeak.imaging.sparse import Matrix, from_entries, make_image
from tofpeak.types.base import Bools, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
from tofpeak.types.reading import ReadLimits, ReadOptions
from tofpeak.types.spectrum import Spectrum

Array = NDArray[Any]
BLOCK = 1 << 21  # values that a reader takes from its file at once


class _Block(NamedTuple):
    x: Array
    y: Array
    position: Array
    intensity: Array | None
    z: Array | None


@dataclass(eq=False)
class Entries:
    """Values at (x, y, z, position), and what the reader knows besides."""

    format: str
    is_mz: bool
    present: Bools | None = None
    """The measured pixels. None if the entries' extent is all that is known."""
    origin: tuple[int, int] = (0, 0)
    axis: Array | None = None
    """Every position, if the file lists them; then the entries hold indices into it."""
    spacing: float | None = None
    centroided: bool | None = None
    """What the file declares."""
    are_peaks: bool = False
    """Whether the positions are known to be whole peaks."""
    visited: Ints | None = None
    """Rows of x, y and z, if the file lists where it measured."""
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _blocks: list[_Block] = field(default_factory=list)
    _empty: list[Array] = field(default_factory=list)
    _count: int = 0

    def add(
        self, x: Array, y: Array, position: Array, intensity: Array | None, z: Array | None = None
    ) -> None:
        """No `intensity` means one ion each. Give `z` always or never."""
        self._count += len(x)
        check_entries(self._count)
        if intensity is not None:
            with np.errstate(over="ignore"):
                intensity = intensity.astype(np.float32)
            if not np.isfinite(intensity).all():
                raise InputError("an intensity is NaN, infinite or past 3e38; replace it with 0")
        if len(x):
            z = None if z is None else as_positions(z)
            self._blocks.append(_Block(whole(x, "x"), whole(y, "y"), position, intensity, z))

    def add_empty(self, position: Array) -> None:
        """Positions that were recorded with no intensity, and so belong to the axis."""
        if len(position):
            self._empty.append(np.unique(position))
            check_entries(self._count + sum(map(len, self._empty)))

    def look_up(self, mz: Array) -> None:
        """Take the channels added so far for places in a table of m/z."""
        for position in (block.position for block in self._blocks):
            if position.dtype.kind == "f" or position.min() < 0 or position.max() >= len(mz):
                raise InputError(f"`mz` has {len(mz):,} values, but must have one for each channel")
        self.axis, self.is_mz = mz, True

    def to_image(self, name: str, options: ReadOptions, limits: ReadLimits) -> Image:
        """Uses up the entries."""
        if not self._blocks:
            raise InputError("the file holds no ions; check the export")
        present = self._extent() if self.present is None else self.present
        layers = self._layers(present)
        axis, order = self._axis(present, layers, options)
        matrix = self._matrix(axis, order, present, layers)
        if self.are_peaks and options.centroided is None:
            options = options.model_copy(update={"centroided": True})
        spectrum = total_spectrum(axis, matrix.sum(axis=0), self.centroided, options, limits)
        return make_image(
            _onto(matrix, axis, spectrum),
            present,
            spectrum.channel,
            spectrum.mz,
            centroided=spectrum.centroided,
            z=layers.z if len(layers.z) > 1 else None,
            measured=self._measured(present, layers),
            name=printable(name),
            origin=self.origin,
            metadata=clean_metadata({"format": self.format} | self.metadata, limits),
            warnings=[printable(warning) for warning in (*self.warnings, *spectrum.warnings)],
        )

    def _extent(self) -> Bools:
        corners = np.array([(b.x.min(), b.y.min(), b.x.max(), b.y.max()) for b in self._blocks])
        x, width = span(int(corners[:, 0].min()), int(corners[:, 2].max()), 0)
        y, height = span(int(corners[:, 1].min()), int(corners[:, 3].max()), 0)
        check_shape(height, width)
        self.origin = x, y
        return np.ones((height, width), bool)

    def _layers(self, present: Bools) -> Layers:
        depths = [block.z for block in self._blocks if block.z is not None]
        layers = find_layers(depths if self.visited is None else [self.visited[:, 2]], present.size)
        self.warnings += layers.warnings
        return layers

    def _measured(self, present: Bools, layers: Layers) -> Bools | None:
        if self.visited is None or len(layers.z) == 1:
            return None
        (x, y), z = (self.visited[:, :2] - self.origin).T, self.visited[:, 2]
        check_entries(len(layers.z) * present.size)
        measured = np.zeros((len(layers.z), *present.shape), bool)
        measured[layers.index(z), y, x] = True
        return None if (measured == present).all() else measured

    def _voxels(self, block: _Block, present: Bools, layers: Layers) -> Array:
        pixel: Array = (block.y - self.origin[1]) * present.shape[1] + (block.x - self.origin[0])
        return pixel if block.z is None else pixel * len(layers.z) + layers.index(block.z)

    def _grouped(self, present: Bools, layers: Layers, options: ReadOptions) -> Axis | None:
        """An axis of ions, if the positions are centroids that scatter."""
        may_be = self.centroided is not False and not self.spacing
        if not (self.is_mz and (may_be if options.centroided is None else options.centroided)):
            return None
        masses = [block.position for block in self._blocks]
        voxels = [self._voxels(block, present, layers) for block in self._blocks]
        if not (grouped := group_centroids(masses, voxels, self.centroided, options.centroided)):
            return None
        self.are_peaks = True
        self.warnings.append(grouped[1])
        return grouped[0]

    def _axis(
        self, present: Bools, layers: Layers, options: ReadOptions
    ) -> tuple[Axis, Array | None]:
        if self.axis is None:
            blocks = [block.position for block in self._blocks] + self._empty
            axis = self._grouped(present, layers, options)
            return axis or shared_axis(blocks, is_mz=self.is_mz, spacing=self.spacing), None
        if not np.isfinite(self.axis).all() or (self.is_mz and self.axis.min() < 0):
            raise InputError("the axis holds a negative, NaN or infinite value; mend the file")
        positions, order = np.unique(self.axis.astype(np.float64), return_inverse=True)
        if (np.diff(order) <= 0).any():
            self.warnings.append(
                "The axis was out of order or repeated, and was sorted and merged."
            )
        return Axis(positions, self.is_mz, listed=True), order

    def _matrix(self, axis: Axis, order: Array | None, present: Bools, layers: Layers) -> Matrix:
        voxel, index = np.empty((2, self._count), np.int32)
        intensity, at = np.ones(self._count, np.float32), 0
        while self._blocks:
            block = self._blocks.pop(0)
            part = slice(at, at := at + len(block.x))
            voxel[part] = self._voxels(block, present, layers)
            index[part] = axis.index(block.position) if order is None else order[block.position]
            if block.intensity is not None:
                intensity[part] = block.intensity
        if not present.all():
            intensity *= present.ravel()[voxel // len(layers.z)]
        shape = present.size * len(layers.z), len(axis.positions)
        return from_entries(voxel, index, intensity, shape)


def span(low: int, high: int, base: int) -> tuple[int, int]:
    """The first coordinate and the number of pixels: from `base`, unless that is far outside."""
    first = base if base <= low <= base + high - low + 8 else low
    return first, high - first + 1


def whole(values: Array, what: str) -> NDArray[np.int32]:
    with np.errstate(invalid="ignore"):
        numbers = values.astype(np.int32)
    if (wrong := numbers != values).any():
        raise InputError(
            f"{what} must count pixels in whole numbers, but one is {values[wrong.argmax()]}; "
            "divide positions by the pixel size"
        )
    return numbers


def as_positions(values: Array) -> Array:
    """Whole channels as integers, which tells that their grid is known."""
    with np.errstate(invalid="ignore"):
        numbers = values.astype(np.int32)
    return numbers if (numbers == values).all() else values.astype(np.float64)


def _onto(matrix: Matrix, axis: Axis, spectrum: Spectrum) -> Matrix:
    """Move the columns to the spectrum's axis, which may have gained or lost channels."""
    target = spectrum.mz if axis.is_mz and spectrum.mz is not None else spectrum.channel
    if len(target) == len(axis.positions):
        return matrix
    early = 0 if axis.is_mz else int(np.searchsorted(axis.positions, target[0]))
    matrix = matrix[:, early:] if early else matrix
    edges = np.searchsorted(nearest(target, axis.positions[early:]), np.arange(len(target) + 1))
    parts = matrix.data, matrix.indices, matrix.indptr[edges]
    return sparse.csc_array(parts, (matrix.shape[0], len(target)))
