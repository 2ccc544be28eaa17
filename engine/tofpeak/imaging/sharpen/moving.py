"""Move every ion back by its pixel's shift."""

import numpy as np
from numpy.typing import NDArray

from tofpeak.imaging.counting import ion_intensity
from tofpeak.imaging.sparse import derived_image, from_entries, read_only, voxel_columns
from tofpeak.numerics.jit import kernel
from tofpeak.types.base import Floats, Ints
from tofpeak.types.imaging.image import Image


def remove_shifts(
    image: Image, time: Floats, offset: Floats, slope: Floats, rng: np.random.Generator
) -> Image:
    """The image with each time t replaced by t − (offset + slope · t), the two given by pixel.

    Ions move by whole channels, so counts stay counts. Each pixel rounds at its own threshold:
    with a common one, a stretched axis would skip the same channels everywhere.
    """
    lines = np.c_[offset, slope, rng.random(len(offset))]
    index = np.empty(len(image.pixel), np.int32)
    pace = 1 / np.gradient(time).clip(1e-300)
    _move(np.array(image.start), read_only(image.pixel), time, pace, lines, index)
    before = voxel_columns(image, slice(None))
    matrix = from_entries(before.indices, index, before.data, before.shape)
    del before, index
    return derived_image(image, matrix, image.channel, image.mz, ion_intensity=ion_intensity(image))


@kernel
def _move(
    start: Ints,
    pixel: NDArray[np.int32],
    time: Floats,
    pace: Floats,
    lines: Floats,
    index: NDArray[np.int32],
) -> None:
    """Each entry's new channel. One that would leave the record stays where it is."""
    for channel in range(len(time)):
        for entry in range(start[channel], start[channel + 1]):
            at = pixel[entry]
            shift = (lines[at, 0] + lines[at, 1] * time[channel]) * pace[channel]
            place = channel - shift + lines[at, 2]
            index[entry] = int(place) if 0 <= place < len(time) else channel
