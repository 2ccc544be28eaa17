"""IONTOF's ion images as text: a file for each ion, with rows of x, y, perhaps z, and counts."""

import math
import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from tofpeak.formats.decoding import decode_head
from tofpeak.formats.headings import words_of
from tofpeak.formats.members import HEAD_BYTES
from tofpeak.formats.table import Column, Table
from tofpeak.imaging.readers.entries import Entries, whole
from tofpeak.imaging.readers.event_table import check_numbers, find_coordinate
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MASS = re.compile(rf"(?i){_NUMBER}[ _]*(?:u|amu|da)(?![a-z])|(?<![a-z])m[ _-]?z[ _=-]*{_NUMBER}")
_TOTAL = re.compile(r"(?i)(?<![a-z])(?:total|tic|sum of rest)(?: ions?| counts)?\W*$")
_FIELD = re.compile(rf"(?i)field of view\W*{_NUMBER}\s*(?:\S?m\s*)?[x×]\s*{_NUMBER}\s*(\S?)m")
_MICROMETRES = {"m": 1e3, "n": 1e-3}
_ROW = re.compile(r"\s*\d+(?:[\s,;]+\d+){1,2}[\s,;]+[-+]?\d[\d.,eE+-]*\s*")
_FEWEST_PIXELS = 9  # a smaller event list may have one ion in each pixel by chance
_NAMED = 10  # files that a warning lists


def lists_pixels(head: str) -> bool:
    """Whether a text has headings for x and y, or starts with rows such as an ion image has."""
    lines = head.splitlines()
    if any({"x", "y"} <= set(words_of(line)) for line in lines):
        return True
    rows = [line for line in lines[:-1] if line.strip() and not line.lstrip().startswith("#")]
    return len(rows) > 2 and all(_ROW.fullmatch(row) for row in rows)


class IonStack:
    """Collects the files of one image. Each ion's mass is in its file's name."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._names = [
            re.sub(r"(?i)\.(txt|csv|tsv|asc)$", "", PurePosixPath(p).name) for p in paths
        ]
        self._masses = [_mass_in(name) for name in self._names]
        self._kept = self._choose()
        self._entries = Entries("ion_text", is_mz=any(self._masses), are_peaks=True)
        self._widths: set[int] = set()

    def add(self, number: int, table: Table, content: bytes, options: ReadOptions) -> bool:
        """Take in a file. False if it is no image of one ion."""
        columns = _ion_columns(table, options, named=self._entries.is_mz)
        if columns is None:
            return False
        if number not in self._kept:
            return True
        for column in columns:
            check_numbers(table, column)
        x, y, *z, counts = (column.values for column in columns)
        self._widths.add(len(columns))
        if len(self._widths) > 1:
            raise InputError("some ions have layers and others none; export all in one way")
        # One row of each x, y and z is kept even if empty, as they give the image its size.
        kept = counts != 0
        for place in (x, y, *z):
            kept[np.unique(place, return_index=True)[1]] = True
        index = np.full(kept.sum(), self._kept.index(number), np.int32)
        self._entries.add(x[kept], y[kept], index, counts[kept], z[0][kept] if z else None)
        self._entries.metadata |= _pixel_size(decode_head(content[:HEAD_BYTES]), x, y)
        self._entries.warnings += [w for w in table.warnings if w not in self._entries.warnings]
        if z and not columns[2].heading and not self._entries.is_mz:
            self._entries.warnings.append(
                "Column 3 was taken for z, as no heading says. If it holds channels, set "
                "`axis_unit` to channel."
            )
        return True

    def finish(self) -> Entries:
        entries = self._entries
        if entries.is_mz:
            entries.axis = np.array([self._masses[number] for number in self._kept])
            if len(set(entries.axis)) < len(entries.axis):
                raise InputError("two files name the same mass; send one image's files at a time")
        else:
            entries.axis = np.arange(len(self._kept))
            entries.metadata["ions"] = [self._names[number] for number in self._kept]
            entries.warnings.append(
                "No file name holds a mass, such as `22.99 u`, so the ions are numbered from 0."
            )
        if left := [name for n, name in enumerate(self._names) if n not in self._kept]:
            entries.warnings.append(
                f"{len(left)} images were left out, as they hold totals or their names hold no "
                f"mass such as `22.99 u`: {', '.join(left[:_NAMED])}."
            )
        return entries

    def _choose(self) -> list[int]:
        """The files that hold single ions, in order of mass or else of name."""
        numbers = range(len(self._names))
        if any(self._masses):
            return sorted(
                (n for n in numbers if self._masses[n]), key=lambda n: self._masses[n] or 0
            )
        ions = [n for n in numbers if not _TOTAL.search(self._names[n])]
        return sorted(ions or numbers, key=self._names.__getitem__)


def _mass_in(name: str) -> float | None:
    found = _MASS.findall(name)
    return float("".join(found[-1]).replace(",", ".")) or None if found else None


def _ion_columns(table: Table, options: ReadOptions, *, named: bool) -> list[Column] | None:
    """x, y, perhaps z, and counts; None for an event list."""
    columns = table.columns
    if (
        options.axis_unit
        or options.axis_column
        or options.calibration
        or not 3 <= len(columns) <= 4
    ):
        return None
    headings = [column.heading for column in columns]
    if not any(headings):
        return columns if _is_raster([c.values for c in columns[:-1]], named=named) else None
    places = [find_coordinate(headings, name) for name in "xyz"[: len(columns) - 1]]
    rest = [column for n, column in enumerate(columns) if n not in places]
    if len(rest) != 1 or rest[0].role in ("channel", "mz", "time"):
        return None
    if rest[0].role != "intensity" and not _is_raster(
        [c.values for c in columns if c not in rest], named=named
    ):
        return None
    return [*(columns[n] for n in places if n is not None), rest[0]]


def _is_raster(places: list[Floats], *, named: bool) -> bool:
    """Whether no place comes twice. With no mass in the name, none may be missing either.

    Rows of x, y, channel and counts can fill a grid too, but do not run channel by channel.
    """
    known = np.logical_and.reduce(np.isfinite(places))
    places = [place[known] for place in places]
    if not known.any() or any((place % 1).any() for place in places):
        return False
    sizes = [int(np.ptp(place)) + 1 for place in places]
    if math.prod(sizes) > 2**62:
        return False
    cells = np.ravel_multi_index([whole(p - p.min(), "a coordinate") for p in places], sizes)
    if len(np.unique(cells)) < len(cells):
        return False
    by_layer = len(places) == 2 or (places[2][0] <= 1 and (np.diff(places[2]) >= 0).all())
    return named or bool(by_layer and len(known) >= max(math.prod(sizes), _FEWEST_PIXELS))


def _pixel_size(head: str, x: Floats, y: Floats) -> dict[str, float]:
    """As metadata, in µm, from a line such as `# Field of View: 100 x 100 µm`."""
    if not (found := _FIELD.search(head)):
        return {}
    unit = _MICROMETRES.get(found[3].lower(), 1)
    return {
        f"pixel_size_{name}": float(size.replace(",", ".")) * unit / float(np.ptp(place) + 1)
        for name, size, place in (("x", found[1], x), ("y", found[2], y))
    }
