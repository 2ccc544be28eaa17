"""Cubes and event lists in `.npy` and `.npz`, streamed so that no cube is ever held whole."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from tofpeak.formats.archives import open_zip, open_zip_member
from tofpeak.formats.headings import role_of
from tofpeak.formats.limits import Budget
from tofpeak.formats.members import Member
from tofpeak.formats.numpy_files import parse_header
from tofpeak.imaging.limits import check_channels, check_entries, check_shape
from tofpeak.imaging.readers.entries import BLOCK, Array, Entries
from tofpeak.imaging.readers.event_table import events_from, find_roles
from tofpeak.types.base import Progress
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_LAYOUTS = (
    "save a cube as `counts[y, x, mass]` with `mz`, or events as `x`, `y` and `channel`, or as "
    "rows of those three"
)
_MOST_ARRAYS = 64
_WIDEST_ROW = 256  # bytes of one record, so that a block of them is of bounded size


class _Stream:
    """One array, whose header is known and whose values can be read once."""

    def __init__(self, member: Member) -> None:
        self.shape, self.column_major, self.dtype, self._offset = parse_header(member.head)
        self.size, self._member = math.prod(self.shape), member
        kinds = {part[0].kind for part in (self.dtype.fields or {"": (self.dtype,)}).values()}
        self.numeric = kinds <= set("biuf") and self.dtype.itemsize <= _WIDEST_ROW

    def blocks(self) -> Iterator[tuple[int, Array]]:
        self._member.read(self._offset)
        for first in range(0, self.size, BLOCK):
            wanted = min(BLOCK, self.size - first) * self.dtype.itemsize
            if len(data := self._member.read(wanted)) < wanted:
                raise InputError(
                    f"the array ends before its declared shape {self.shape} is filled; the file "
                    "is cut short"
                )
            yield first, np.frombuffer(data, self.dtype)
        self._member.read(1)  # a zip's checksum is tested at the end

    def load(self) -> Array:
        check_entries(max(self.shape, default=1))
        values = np.concatenate([np.empty(0, self.dtype), *(block for _, block in self.blocks())])
        return values.reshape(self.shape, order="F" if self.column_major else "C")


def read_numpy(
    file: IO[bytes], options: ReadOptions, budget: Budget, progress: Progress
) -> Entries:
    with ExitStack() as stack:
        streams = {key: s for key, s in _open(file, budget, stack) if s.numeric}
        size = _pixel_size(streams.pop("pixel_size", None))
        cubes = [key for key, stream in streams.items() if len(stream.shape) == 3]
        if len(cubes) > 1 and "counts" not in cubes:
            raise InputError(f"the file holds {len(cubes)} cubes; name the one to read `counts`")
        if cubes:
            cube = streams.pop("counts" if len(cubes) > 1 else cubes[0])
            entries = _read_cube(cube, streams, progress)
        else:
            entries = _read_events(streams, options)
    entries.metadata |= size
    return entries


def _pixel_size(stream: _Stream | None) -> dict[str, float]:
    """As metadata: one length in µm, or those along x and y."""
    if stream is None or stream.size not in (1, 2) or stream.dtype.names:
        return {}
    x, y = np.broadcast_to(stream.load().ravel(), 2).astype(float).tolist()
    return {"pixel_size_x": x, "pixel_size_y": y} if 0 < x < np.inf and 0 < y < np.inf else {}


def _open(file: IO[bytes], budget: Budget, stack: ExitStack) -> Iterator[tuple[str, _Stream]]:
    file.seek(0)
    if file.read(2) != b"PK":
        file.seek(0)
        yield "", _Stream(Member("", file, budget, packed=False, cost=None))
        return
    archive = stack.enter_context(open_zip(file, budget))
    if len(archive.infolist()) > _MOST_ARRAYS:
        raise InputError(f"the file holds more than {_MOST_ARRAYS} arrays; {_LAYOUTS}")
    for info in archive.infolist():
        stream = stack.enter_context(open_zip_member(archive, info))
        member = Member(info.filename, stream, budget, packed=True, cost="expanded_bytes")
        yield info.filename.removesuffix(".npy"), _Stream(member)


def _read_cube(cube: _Stream, others: Mapping[str, _Stream], progress: Progress) -> Entries:
    key = _axis_key(others)
    length = others[key].size if key else cube.shape[2]
    if length not in (cube.shape[2], cube.shape[0]) or cube.dtype.names:
        raise InputError(
            f"the axis has {length:,} values, which fits neither end of the cube's shape "
            f"{cube.shape}; {_LAYOUTS}"
        )
    y, x, mass = (0, 1, 2) if length == cube.shape[2] else (1, 2, 0)
    check_shape(cube.shape[y], cube.shape[x])
    check_channels(length)
    entries = Entries("numpy_cube", is_mz=role_of(key) == "mz")
    gaps = np.zeros((cube.shape[y], cube.shape[x]), np.int32)
    for first, values in cube.blocks():
        progress(first / cube.size)
        kept = np.flatnonzero(values)
        place = np.unravel_index(first + kept, cube.shape, "F" if cube.column_major else "C")
        known = ~np.isnan(values[kept])
        np.add.at(gaps, (place[y][~known], place[x][~known]), 1)
        index = place[mass][known].astype(np.int32)
        entries.add(place[x][known], place[y][known], index, values[kept[known]])
    if cube.size:
        entries.axis = others[key].load() if key else np.arange(length)
        entries.present = _mask(others, gaps.shape) & (gaps < length)
        if not entries.present.any():
            raise InputError("every pixel of the cube is NaN or masked; check the export")
        if partial := int(gaps[entries.present].sum()):
            entries.warnings.append(f"{partial:,} NaN in measured pixels were taken for 0.")
    return entries


def _axis_key(streams: Mapping[str, _Stream]) -> str:
    flat = [
        key for key, stream in streams.items() if len(stream.shape) == 1 and not stream.dtype.names
    ]
    return next((k for role in ("mz", "channel", "time") for k in flat if role_of(k) == role), "")


def _mask(streams: Mapping[str, _Stream], shape: tuple[int, ...]) -> Array:
    mask = streams.get("mask") or streams.get("present")
    if mask is None:
        return np.ones(shape, bool)
    if mask.shape != shape or not (present := np.ascontiguousarray(mask.load(), bool)).any():
        raise InputError(f"the mask must have the image's shape {shape}, and a true pixel")
    return present


def _read_events(streams: Mapping[str, _Stream], options: ReadOptions) -> Entries:
    headings, columns = _event_columns(streams)
    entries = events_from(columns, find_roles(headings, options), options, "numpy_events")
    table = next((s for k, s in streams.items() if role_of(k) == "mz" and k not in headings), None)
    if table and len(table.shape) == 1 and not entries.is_mz:
        check_channels(table.size)
        entries.look_up(table.load())
    return entries


def _event_columns(streams: Mapping[str, _Stream]) -> tuple[list[str], list[Any]]:
    """From an array of records, from arrays of one length, or from a narrow matrix."""
    for stream in streams.values():
        if stream.dtype.names and len(stream.shape) == 1:
            records = stream.load()
            return list(stream.dtype.names), [records[name] for name in stream.dtype.names]
    if x := next(
        (s for key, s in streams.items() if key.lower() == "x" and len(s.shape) == 1), None
    ):
        named = {key: stream for key, stream in streams.items() if stream.shape == x.shape}
        return list(named), [stream.load() for stream in named.values()]
    for stream in streams.values():
        if len(stream.shape) == 2 and {3, 4}.intersection(stream.shape) and not stream.dtype.names:
            columns = list(stream.load().T if stream.shape[1] in (3, 4) else stream.load())
            return [""] * len(columns), columns
    shapes = ", ".join(f"{key[:40]}{stream.shape}" for key, stream in streams.items())
    raise InputError(f"the arrays ({shapes[:300]}) are no image; {_LAYOUTS}")
