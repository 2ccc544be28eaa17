"""Maps over the pixels as PNG: values on a colour scale, three ions in colour, or regions."""

import io
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Bitmap
from PIL import ImageDraw, ImageFont

from tofpeak.types.base import Floats

PixelSize: TypeAlias = tuple[float, float] | None
_Colour: TypeAlias = tuple[int, ...]

# Lightness rises steadily along the first, and away from zero it falls alike on both sides of
# the second, so both read in grey and with the common colour blindnesses.
_RISING = [(0, 0, 8), (60, 16, 110), (150, 40, 110), (228, 90, 55), (250, 175, 30), (252, 252, 190)]
_SIGNED = [(25, 70, 150), (120, 170, 215), (247, 247, 247), (235, 145, 110), (160, 25, 40)]
# Okabe and Ito's colours, which stay apart with colour blindness; then darker and paler ones.
_DISTINCT = [
    (0, 114, 178), (230, 159, 0), (0, 158, 115), (213, 94, 0),
    (86, 180, 233), (204, 121, 167), (240, 228, 66), (40, 40, 40),
]  # fmt: skip
_REGIONS = [
    *_DISTINCT,
    *(tuple((band + 2 * 255) // 3 for band in colour) for colour in _DISTINCT),
    *(tuple(band // 2 for band in colour) for colour in _DISTINCT[:4]),
]
_PRIMARIES = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
_SMALLEST_SIDE = 384  # smaller maps are enlarged by a whole factor, which keeps pixels square
_SATURATED = 0.1  # per cent of pixels past the scale's end, so that a hot pixel darkens nothing
_OVERLAY_SATURATED = 1.0  # the same for a pure colour, whose dark end shows less
_LINE = 18  # the height of a line of text
_GAP, _BAR, _LABELS, _SCALE_HEIGHT = 10, 16, 70, 256


def render_png(values: Floats, *, scale: bool = True, pixel_size: PixelSize = None) -> bytes:
    """Draw `values[y, x]` with row 0 on top. NaN, an absent pixel, is transparent.

    With `scale`, the map is enlarged if small, with a colour bar and, given `pixel_size`, a scale
    bar. Without, the PNG has exactly one pixel for each value.
    """
    low, high = colour_limits(values)
    palette = _palette(_SIGNED if low < 0 else _RISING)
    level = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
    colours = palette[(255 * level).round().astype(np.uint8)]
    colours[np.isnan(values)] = 0
    return _framed(colours, _colour_bar(palette, low, high) if scale else None, pixel_size)


def render_overlay(
    bands: Floats, names: Sequence[str | None], *, scale: bool = True, pixel_size: PixelSize = None
) -> bytes:
    """Draw `bands[y, x, colour]` as red, green and blue, each from 0 to its `overlay_limit`."""
    limits = [overlay_limit(bands[..., band]) for band in range(3)]
    level = np.nan_to_num(bands / limits).clip(0, 1)
    colours = (255 * np.dstack([level, np.isfinite(bands).any(axis=2)])).round().astype(np.uint8)
    lines = [
        (colour, f"{name}, 0 to {limit:.3g}")
        for colour, name, limit in zip(_PRIMARIES, names, limits, strict=True)
        if name
    ]
    return _framed(colours, _legend(lines) if scale else None, pixel_size)


def render_labels(labels: Floats, *, scale: bool = True, pixel_size: PixelSize = None) -> bytes:
    """Draw regions, numbered from 0, each in its own colour. NaN is transparent."""
    numbers = np.nan_to_num(labels).astype(int)
    colours = np.dstack([np.array(_REGIONS)[numbers], 255 * np.isfinite(labels)]).astype(np.uint8)
    lines = [(_REGIONS[number], f"segment {number}") for number in range(numbers.max() + 1)]
    return _framed(colours, _legend(lines) if scale else None, pixel_size)


def colour_limits(values: Floats) -> tuple[float, float]:
    """The scale's ends: from zero, or centred on it if any value is negative."""
    finite = values[np.isfinite(values)]
    high = _upper_end(np.abs(finite), _SATURATED)
    return (-high if (finite < 0).any() else 0.0), high


def overlay_limit(values: Floats) -> float:
    return _upper_end(values[np.isfinite(values)], _OVERLAY_SATURATED)


def _upper_end(values: Floats, saturated: float) -> float:
    sizes = values[values > 0]
    return float(np.percentile(sizes, 100 - saturated, method="higher")) if len(sizes) else 1.0


def _framed(colours: NDArray[np.uint8], key: Bitmap.Image | None, pixel_size: PixelSize) -> bytes:
    """With a `key`, enlarged and beside it."""
    bitmap = Bitmap.fromarray(colours)
    if key is not None:
        enlarged = _enlarged(bitmap)
        if pixel_size:
            enlarged = _above_scale_bar(enlarged, pixel_size[0] * bitmap.width)
        bitmap = _beside(enlarged, key)
    file = io.BytesIO()
    bitmap.save(file, "PNG", compress_level=3)
    return file.getvalue()


def _above_scale_bar(bitmap: Bitmap.Image, micrometres: float) -> Bitmap.Image:
    """The longest round length within a third of the map, which is `micrometres` wide."""
    decade = 10.0 ** np.floor(np.log10(micrometres / 3))
    length = max(step for step in (1, 2, 5) if step * decade <= 1.001 * micrometres / 3) * decade
    both = Bitmap.new(
        "RGBA", (max(bitmap.width, 2 * _LABELS), bitmap.height + _GAP + _LINE), "white"
    )
    both.paste(bitmap, (0, 0))
    draw, top = ImageDraw.Draw(both), bitmap.height + _GAP
    end = _GAP + max(round(bitmap.width * length / micrometres), 1)
    draw.rectangle([(_GAP, top + 3), (end - 1, top + 7)], "black")
    # The built-in font has no µ.
    label = f"{length / 1000:g} mm" if length >= 1000 else f"{length:g} um"
    draw.text((end + 6, top - 2), label, "black", ImageFont.load_default(12))
    return both


def _legend(lines: Sequence[tuple[_Colour, str]]) -> Bitmap.Image:
    font = ImageFont.load_default(12)
    width = 3 * _GAP + _BAR + round(max(font.getlength(text) for _, text in lines))
    panel = Bitmap.new("RGBA", (width, 2 * _GAP + _LINE * len(lines)), "white")
    draw = ImageDraw.Draw(panel)
    for row, (colour, text) in enumerate(lines):
        top = _GAP + _LINE * row
        draw.rectangle([(_GAP, top), (_GAP + _BAR, top + 12)], colour)
        draw.text((_GAP + _BAR + 6, top - 1), text, "black", font)
    return panel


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
