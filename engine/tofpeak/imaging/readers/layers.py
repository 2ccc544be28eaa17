"""The layers of an image, from the scan numbers or z that its file gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tofpeak.imaging.limits import MAX_LAYERS, MAX_VOXELS
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError


@dataclass(frozen=True, eq=False)
class Layers:
    """The z at which each layer starts."""

    z: Floats
    warnings: list[str] = field(default_factory=list)

    def index(self, z: NDArray[Any]) -> NDArray[np.int32]:
        return (np.searchsorted(self.z, z, "right") - 1).astype(np.int32)


def find_layers(blocks: Sequence[NDArray[Any]], pixels: int) -> Layers:
    """A layer for each z. Among scans that are numbered in turn, one without ions is kept too."""
    if not blocks:
        return Layers(np.zeros(1))
    changes = [np.unique(block[np.r_[True, block[1:] != block[:-1]]]) for block in blocks]
    z = np.unique(np.concatenate(changes)).astype(float)
    if not np.isfinite(z).all():
        raise InputError("a scan number or z is NaN or infinite; mend the file")
    if (z == z.round()).all() and z[-1] - z[0] < 2 * len(z):
        z = np.arange(z[0], z[-1] + 1)
    most = min(MAX_LAYERS, MAX_VOXELS // pixels)
    if len(z) <= most:
        return Layers(z)
    step = -(-len(z) // most)
    warning = (
        f"An image of this size keeps at most {most:,} layers, so each holds {step:,} of the "
        f"file's {len(z):,}."
    )
    return Layers(z[::step], [warning])
