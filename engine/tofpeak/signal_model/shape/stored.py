"""Between the line shape in use and the one that a peak list stores."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from tofpeak.numerics.polyline import needed_knots
from tofpeak.signal_model.axes import on_axis
from tofpeak.signal_model.shape.grid import FINE_OFFSETS
from tofpeak.signal_model.shape.model import Scale, Shape, standardise
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import LineShape, LocalShape
from tofpeak.types.spectrum import Spectrum


def gaussian_shape() -> Shape:
    return _exact("gaussian", FINE_OFFSETS, np.exp(-4 * math.log(2) * FINE_OFFSETS**2))


def load_shape(spectrum: Spectrum, stored: LineShape | Literal["gaussian"]) -> Shape:
    if not isinstance(stored, LineShape):
        return gaussian_shape()
    offset = np.array(stored.offset)
    typical = _exact(stored.name, offset, np.array(stored.density))
    if len(stored.local) < 2:
        return typical
    channels = [local.channel for local in stored.local]
    return replace(
        typical,
        positions=np.interp(channels, spectrum.channel, np.arange(len(spectrum))),
        local=tuple(_exact(stored.name, offset, np.array(each.density)) for each in stored.local),
    )


def store_shape(spectrum: Spectrum, shape: Shape) -> LineShape:
    offset = shape.offset
    densities = [shape.density]
    densities += [np.interp(offset, each.offset, each.density, 0, 0) for each in shape.local]
    keep = np.zeros(len(offset), bool)
    for density in densities:
        keep |= needed_knots(offset, density, 1e-3 * np.sqrt(density) + 1e-8)
        keep[density.argmax()] = True
    typical, *local = (density[keep].round(9).tolist() for density in densities)
    channels = on_axis(spectrum.channel, shape.positions)[0] if local else ()
    return LineShape(
        name=shape.name,
        offset=offset[keep].round(5).tolist(),
        density=typical,
        local=[LocalShape(channel=c, density=d) for c, d in zip(channels, local, strict=True)],
    )


def _exact(name: str, offset: Floats, density: Floats) -> Shape:
    offset, density, _ = standardise(offset, density)
    return Shape(name, offset, density, lambda: Scale(0, 0, 0))
