"""The reduced image, collected peak by peak."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tofpeak.imaging.limits import check_entries
from tofpeak.imaging.separate.segments import Split
from tofpeak.imaging.sparse import Matrix
from tofpeak.types.imaging.image import Image


class Cube:
    """Collects each peak's voxels, values and variances from the segments that it reaches into."""

    def __init__(self, image: Image, peaks: int) -> None:
        self._voxels, self._entries = image.present.size * image.report.layers, 0
        empty = np.empty(0, np.int32), np.empty(0, np.float32), np.empty(0, np.float32)
        self._columns: list[tuple[NDArray[Any], ...]] = [empty] * peaks

    def add(self, split: Split, negligible: float) -> None:
        for peak, values, variances in zip(
            split.peaks, split.values.T, split.variances.T, strict=True
        ):
            kept = np.flatnonzero(np.abs(values) >= negligible)
            before = self._columns[peak]
            new: tuple[NDArray[Any], ...] = split.voxels[kept], values[kept], variances[kept]
            if len(before[0]):
                voxels, *numbers = map(np.concatenate, zip(before, new, strict=True))
                order = np.argsort(voxels, kind="stable")
                first = np.flatnonzero(np.diff(voxels[order], prepend=-1))
                new = voxels[order[first]], *(np.add.reduceat(a[order], first) for a in numbers)
            self._columns[peak] = tuple(a.astype(b.dtype) for a, b in zip(new, before, strict=True))
            self._entries += len(new[0]) - len(before[0])
        check_entries(self._entries)

    def finish(self) -> tuple[Matrix, NDArray[np.float32]]:
        start = np.cumsum([0, *(len(column[0]) for column in self._columns)], dtype=np.int32)
        parts = list(zip(*self._columns, strict=True))
        self._columns.clear()
        voxels, values, variances = (np.concatenate(parts.pop(0)) for _ in range(3))
        return sparse.csc_array((values, voxels, start), (self._voxels, len(start) - 1)), variances
