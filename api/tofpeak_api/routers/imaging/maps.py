"""Send a map of an image's pixels, with their size."""

import io
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from fastapi import Request, Response

from tofpeak.types.array_result import json_numbers
from tofpeak.types.base import Floats, Record
from tofpeak.types.imaging.picture import PixelSize, colour_limits, render_png
from tofpeak_api.outgoing.formats import send_json
from tofpeak_api.outgoing.replies import Reply

_PNG, _NPY = "image/png", "application/x-npy"
_BINARY = {"schema": {"type": "string", "format": "binary"}}


class MapFormat(Record):
    format: Literal["json", "png", "npy"] | None = None
    """Or send `Accept: image/png` or `application/x-npy`."""
    scale: bool = True
    """Whether a PNG is enlarged and has a colour bar. Without, it has the image's own pixels."""


class PixelMap(Reply):
    """One number for each pixel of an image."""

    width: int
    """In pixels."""
    height: int
    """In pixels."""
    unit: str
    """What the values measure."""
    colour_limits: tuple[float, float]
    """The values at the ends of the PNG's colour scale."""
    values: list[list[float | None]]
    """Rows from the top, so `values[y][x]`. Null for a pixel that was not measured."""


SENDS_A_MAP: dict[str, Any] = {
    "response_model": PixelMap,
    "responses": {200: {"content": {_PNG: _BINARY, _NPY: _BINARY}}},
}
"""The arguments of a route whose answer is a map of pixels."""


class ImageMap(PixelMap):
    """One number for each pixel of an image, or for each bin of them."""

    pixel_size: tuple[float, float] | None = None
    """Of this map's pixels, along x and y in µm. Null if not known."""
    smooth: float = 0
    """The σ of the smoothing that was applied, in this map's pixels."""


SENDS_AN_IMAGE_MAP: dict[str, Any] = SENDS_A_MAP | {"response_model": ImageMap}


def send_image_map(
    request: Request,
    wanted: MapFormat,
    values: Floats,
    unit: str,
    pixel_size: PixelSize,
    *,
    smooth: float = 0,
    render: Callable[..., bytes] = render_png,
) -> Response:
    return send_picture(
        request,
        wanted,
        values,
        png=lambda: render(values, scale=wanted.scale, pixel_size=pixel_size),
        json=lambda: ImageMap(
            width=values.shape[1],
            height=values.shape[0],
            unit=unit,
            colour_limits=colour_limits(values),
            values=json_numbers(values),
            pixel_size=pixel_size,
            smooth=smooth,
        ),
    )


def send_picture(
    request: Request,
    wanted: MapFormat,
    values: Floats,
    png: Callable[[], bytes],
    json: Callable[[], Reply],
) -> Response:
    accepted, headers = request.headers.get("accept", ""), {"Vary": "Accept"}
    if wanted.format == "png" or (not wanted.format and accepted.startswith(_PNG)):
        return Response(png(), 200, headers, _PNG)
    if wanted.format == "npy" or (not wanted.format and accepted.startswith(_NPY)):
        np.save(file := io.BytesIO(), values, allow_pickle=False)
        return Response(file.getvalue(), 200, headers, _NPY)
    return send_json(json())
