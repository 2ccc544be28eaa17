"""Between the line shape in use and the one that a peak list stores."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interpolate, needed_knots
from tofpeak.numerics.rows import true_places
from tofpeak.signal_model.axes import on_axis
from tofpeak.signal_model.shape.model import (
    STORED,
    Scale,
    Shape,
    fixed_shape,
    gaussian_shape,
    typical,
)
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape, LocalShape
from tofpeak.types.spectrum import Spectrum

NAMES = ("near-gaussian", "learnt", "gaussian")  # by origin; a stored shape has its own


class ThinnedShape(NamedTuple):
    origin: int
    positions: Floats
    offset: Floats
    densities: Floats


def load_shape(spectrum: Spectrum, stored: LineShape | Literal["gaussian"]) -> Shape:
    if not isinstance(stored, LineShape):
        return gaussian_shape()
    positions, densities = np.zeros(1), [stored.density]
    if len(stored.local) > 1:
        channels = [local.channel for local in stored.local]
        positions = np.interp(channels, spectrum.channel, np.arange(len(spectrum)))
        densities = [local.density for local in stored.local]
    exact = Scale(0.0, 0.0, 0.0)
    return fixed_shape(STORED, positions, np.array(stored.offset), np.array(densities), exact)


def store_shape(spectrum: Spectrum, shape: ThinnedShape, name: str | None) -> LineShape:
    densities, local = shape.densities.tolist(), []
    if len(densities) > 1:
        channels = on_axis(spectrum.channel, shape.positions)[0]
        local = [LocalShape(channel=c, density=d) for c, d in zip(channels, densities, strict=True)]
    return LineShape(
        name=NAMES[shape.origin] if name is None else name,
        offset=shape.offset.tolist(),
        density=densities[len(densities) // 2],
        local=local,
    )


@kernel
def thin_shape(shape: Shape) -> ThinnedShape:
    """With few offsets, which all local shapes share, and few digits."""
    offset = typical(shape.offsets)
    full, is_needed = np.empty(shape.densities.shape), np.zeros(len(offset), np.bool_)
    for n in range(len(full)):
        own = shape.offsets[n]
        density, tolerance, top = interpolate(own, shape.densities[n], offset), full[n].copy(), 0
        for i in range(len(offset)):
            full[n, i] = density[i] * (own[0] <= offset[i] <= own[-1])
            tolerance[i] = 1e-3 * math.sqrt(max(full[n, i], 0.0)) + 1e-8
            top = i if full[n, i] > full[n, top] else top
        is_needed |= needed_knots(offset, full[n], tolerance)
        is_needed[top] = True
    kept = true_places(is_needed)
    offsets, densities = np.empty(len(kept)), np.empty((len(full), len(kept)))
    for at, i in enumerate(kept):
        offsets[at] = np.rint(offset[i] * 1e5) / 1e5
        for n in range(len(full)):
            densities[n, at] = np.rint(max(full[n, i], 0.0) * 1e9) / 1e9
    return ThinnedShape(shape.origin, shape.positions, offsets, densities)
