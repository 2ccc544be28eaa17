"""A map of values over the pixels as a PNG with a colour scale."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Bitmap
from PIL import ImageDraw, ImageFont

from tofpeak.types.base import Floats

# Lightness rises steadily along the first, and away from zero it falls alike on both sides of
# the second, so both read in grey and with the common colour blindnesses.
_RISING = [(0, 0, 8), (60, 16, 110), (150, 40, 110), (228, 90, 55), (250, 175, 30), (252, 252, 190)]
_SIGNED = [(25, 70, 150), (120, 170, 215), (247, 247, 247), (235, 145, 110), (160, 25, 40)]
_SMALLEST_SIDE = 384  # smaller maps are enlarged by a whole factor, which keeps pixels square
_SATURATED = 0.1  # per cent of pixels past the scale's end, so that a hot pixel darkens nothing
_GAP, _BAR, _LABELS, _SCALE_HEIGHT = 10, 16, 70, 256


def render_png(values: Floats, *, scale: bool = True) -> bytes:
    """Draw `values[y, x]` with row 0 on top. NaN, an absent pixel, is transparent.

    With `scale`, the map is enlarged if small and has a labelled colour bar on its right.
    Without, the PNG has exactly one pixel for each value.
    """
    low, high = colour_limits(values)
    palette = _palette(_SIGNED if low < 0 else _RISING)
    level = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
    colours = palette[(255 * level).round().astype(np.uint8)]
    colours[np.isnan(values)] = 0
    bitmap = Bitmap.fromarray(colours)
    if scale:
        bitmap = _beside(_enlarged(bitmap), _colour_bar(palette, low, high))
    file = io.BytesIO()
    bitmap.save(file, "PNG", compress_level=3)
    return file.getvalue()


def colour_limits(values: Floats) -> tuple[float, float]:
    """The scale's ends: from zero, or centred on it if any value is negative."""
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    high = float(np.percentile(sizes, 100 - _SATURATED, method="higher")) if len(sizes) else 1.0
    return (-high if (finite < 0).any() else 0.0), high


def _palette(anchors: list[tuple[int, int, int]]) -> NDArray[np.uint8]:
    place = np.linspace(0, len(anchors) - 1, 256)
    bands = [np.interp(place, range(len(anchors)), band) for band in zip(*anchors, strict=True)]
    return np.stack([*bands, np.full(256, 255)], axis=1).round().astype(np.uint8)


def _enlarged(bitmap: Bitmap.Image) -> Bitmap.Image:
    factor = -(-_SMALLEST_SIDE // max(bitmap.size))
    size = bitmap.width * factor, bitmap.height * factor
    return bitmap.resize(size, Bitmap.Resampling.NEAREST)


def _colour_bar(palette: NDArray[Any], low: float, high: float) -> Bitmap.Image:
    panel = Bitmap.new("RGBA", (_GAP + _BAR + _LABELS, _SCALE_HEIGHT + 2 * _GAP), "white")
    panel.paste(Bitmap.fromarray(np.repeat(palette[::-1, None], _BAR, axis=1)), (_GAP, _GAP))
    draw, font = ImageDraw.Draw(panel), ImageFont.load_default(12)
    for share in np.linspace(0, 1, 5):
        y = _GAP + round((1 - share) * (_SCALE_HEIGHT - 1))
        draw.line([(_GAP + _BAR, y), (_GAP + _BAR + 3, y)], "black")
        draw.text((_GAP + _BAR + 6, y - 7), f"{low + share * (high - low):.4g}", "black", font)
    return panel


def _beside(left: Bitmap.Image, right: Bitmap.Image) -> Bitmap.Image:
    both = Bitmap.new("RGBA", (left.width + right.width, max(left.height, right.height)), "white")
    both.paste(left, (0, 0))
    both.paste(right, (left.width, 0))
    return both
