"""IONTOF's exports: `.grd` event lists and `.bif6` stacks of ion images."""

import re
import struct
from typing import IO

import numpy as np

from tofpeak.formats.decoding import decode_text
from tofpeak.imaging.limits import check_entries, check_shape
from tofpeak.imaging.readers.entries import BLOCK, Entries, as_positions
from tofpeak.types.base import Bools, Floats, Progress
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw

BIF6_SIGNATURE = b"\x00\x00BIF6"
_BIF6_HEADER = struct.Struct("<6x3H")  # images, width, height
_BIF6_IMAGE = struct.Struct("<4x3f")  # an id, then the window's ends and middle in any order
_EVENT_BYTES = 20  # five uint32: scan, shot, x, y, channel


def read_grd(file: IO[bytes], progress: Progress) -> Entries:
    size = file.seek(0, 2)
    if size % _EVENT_BYTES:
        raise InputError(
            f"the .grd has {size:,} bytes, which is no whole number of 20-byte events; it is cut "
            "short or not an event list"
        )
    check_entries(size // _EVENT_BYTES)
    entries, last_scan = Entries("iontof_grd", is_mz=False, centroided=False), 0
    file.seek(0)
    while data := file.read(BLOCK * _EVENT_BYTES):
        scan, _, x, y, channel = np.frombuffer(data, "<u4").reshape(-1, 5).T
        entries.add(x, y, as_positions(channel), None, scan)
        last_scan = max(last_scan, int(scan.max()))
        progress(file.tell() / size)
    entries.metadata["scans"] = last_scan + 1
    return entries


def read_calibration(properties: bytes) -> FlightTimeLaw:
    constants = [_property(properties, rf"(?:[\w.]*MassScale\.)?{name}") for name in ("K0", "SF")]
    if not np.isfinite(constants).all() or constants[1] <= 0:
        raise InputError(
            "the .properties.txt lacks a usable Context.MassScale.K0 or Context.MassScale.SF; "
            "export it again, or leave it out and give a `calibration`"
        )
    return FlightTimeLaw(time_zero=constants[0], scale=constants[1])


def read_pixel_size(properties: bytes) -> dict[str, float]:
    """As metadata, in µm. The field of view is stated in metres."""
    field, pixels = (
        _property(properties, rf"[\w.]*Raster\.{name}") for name in ("FieldOfView", "Resolution")
    )
    if not (0 < field < 1 <= pixels):
        return {}
    return dict.fromkeys(("pixel_size_x", "pixel_size_y"), 1e6 * field / pixels)


def _property(properties: bytes, name: str) -> float:
    """Each line of a `.properties.txt` holds a name and, last, its value. NaN if it is missing."""
    line = re.search(rf"(?m)^\W*{name}\b(.*)", decode_text(properties))
    numbers = re.findall(
        r"(?<![\w.])[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?", line[1] if line else ""
    )
    return float(numbers[-1].replace(",", ".")) if numbers else np.nan


def read_bif6(file: IO[bytes], progress: Progress) -> Entries:
    size = file.seek(0, 2)
    file.seek(0)
    count, width, height = _BIF6_HEADER.unpack(file.read(_BIF6_HEADER.size).ljust(12, b"\0"))
    stride = _BIF6_IMAGE.size + 4 * width * height
    if size != _BIF6_HEADER.size + count * stride or not count * width * height:
        raise InputError(
            f"the BIF6 header promises {count} images of {width} × {height} pixels, but the file "
            f"has {size:,} bytes; it is empty, cut short or damaged"
        )
    check_shape(height, width)
    starts = _BIF6_HEADER.size + stride * np.arange(count)
    stated = [_BIF6_IMAGE.unpack(_read(file, at, _BIF6_IMAGE.size)) for at in starts]
    masses = np.array([_window_of(np.array(three)) for three in stated])
    kept = np.flatnonzero(~_are_totals(masses))
    if not len(kept):
        raise InputError("the BIF6 holds only images of total ions, with no mass; export its peaks")
    present = np.ones((height, width), bool)
    entries = Entries("iontof_bif6", True, present, axis=masses[kept, 1], are_peaks=True)
    for index, start in enumerate(starts[kept]):
        progress(index / len(kept))
        counts = np.frombuffer(_read(file, start + _BIF6_IMAGE.size, 4 * present.size), "<u4")
        y, x = np.divmod(np.flatnonzero(counts), width)
        entries.add(x, y, np.full(len(x), index, np.int32), counts[counts != 0])
    if len(kept) < count:
        entries.warnings.append(f"{count - len(kept)} images of total ions were left out.")
    return entries


def _window_of(masses: Floats) -> Floats:
    """The start, middle and end, from those that are numbers. An image of totals has none."""
    known = masses[np.isfinite(masses)]
    return np.quantile(known, [0, 0.5, 1]) if len(known) else np.zeros(3)


def _are_totals(masses: Floats) -> Bools:
    """An image with no mass, or whose window holds most of the others, counts their ions again."""
    low, middle, high = masses.T
    ordered = np.sort(middle)
    others = np.searchsorted(ordered, high) - np.searchsorted(ordered, low) - 1
    return np.asarray((middle <= 0) | ((others > (len(masses) - 1) / 2) & (high - low > 2)))


def _read(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)
