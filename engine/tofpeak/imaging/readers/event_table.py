"""Ion events as columns of x, y and channel or m/z, from text or from arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tofpeak.formats.decoding import plain_lines
from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.headings import role_of, words_of
from tofpeak.formats.table import Column, Table
from tofpeak.formats.text.delimited import parse_table
from tofpeak.imaging.limits import MAX_ENTRIES
from tofpeak.imaging.readers.entries import Array, Entries, as_positions
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits, ReadOptions

_LAYOUT = (
    "an event list has columns x, y and channel (or m/z), and may have counts and z; one ion's "
    "image has x, y and counts"
)
_SYNONYMS = {"x": {"col", "column"}, "y": {"row"}, "z": {"scan", "layer", "slice", "frame"}}


@dataclass(frozen=True)
class Roles:
    """Which column, counted from 0, holds what."""

    x: int
    y: int
    position: int
    intensity: int | None
    is_mz: bool | None
    z: int | None = None

    @property
    def used(self) -> list[int]:
        return [n for n in (self.x, self.y, self.z, self.position, self.intensity) if n is not None]


def find_roles(headings: Sequence[str], options: ReadOptions) -> Roles:
    if not any(headings):
        if len(headings) not in (3, 4):
            raise InputError(f"the table has {len(headings)} columns and no headings; {_LAYOUT}")
        return Roles(0, 1, 2, 3 if len(headings) == 4 else None, None)
    x, y, z = (find_coordinate(headings, name) for name in "xyz")
    roles = [None if n in (x, y) else role_of(heading) for n, heading in enumerate(headings)]
    position = _given(headings, options.axis_column)
    if position is None:
        position = next((roles.index(r) for r in ("channel", "mz", "time") if r in roles), None)
    if x is None or y is None or position is None:
        raise InputError(f"the columns are {', '.join(map(quoted, headings[:8]))}; {_LAYOUT}")
    intensity = _given(headings, options.intensity_column)
    if intensity is None and "intensity" in roles:
        intensity = roles.index("intensity")
    is_mz = roles[position] == "mz" if roles[position] else None
    return Roles(x, y, position, intensity, is_mz, None if z in (x, y, position, intensity) else z)


def events_from(
    columns: Sequence[Array], roles: Roles, options: ReadOptions, format_: str
) -> Entries:
    """An axis without a name is channels if it holds whole numbers, and otherwise m/z."""
    position = as_positions(columns[roles.position])
    is_mz = options.axis_unit == "mz" if options.axis_unit else roles.is_mz
    if is_mz is None:
        is_mz = position.dtype.kind == "f" and options.calibration is None
    entries = Entries(format_, is_mz, centroided=None if is_mz else False)
    if roles.is_mz is None:
        entries.warnings.append(
            f"Column {roles.x + 1} was taken for x, {roles.y + 1} for y and {roles.position + 1} "
            f"for {'m/z' if is_mz else 'channels'}, as no heading says."
        )
    intensity, z = (None if n is None else columns[n] for n in (roles.intensity, roles.z))
    entries.add(columns[roles.x], columns[roles.y], position, intensity, z)
    return entries


def parse_text(content: bytes, options: ReadOptions, limits: ReadLimits) -> Table:
    roomy = limits.model_copy(update={"points": MAX_ENTRIES, "held_points": MAX_ENTRIES})
    try:
        return parse_table(plain_lines(content, options.encoding), options, roomy)[0]
    except NotSpectrumError as error:
        raise InputError(f"the text holds no rows of numbers; {_LAYOUT}") from error


def read_event_table(table: Table, options: ReadOptions) -> Entries:
    roles = find_roles([column.heading for column in table.columns], options)
    if roles.z is not None and not table.columns[roles.z].is_numeric:
        roles = replace(roles, z=None)
    for number in roles.used:
        check_numbers(table, table.columns[number])
    if not options.axis_unit:
        _check_channels(table, table.columns[roles.position])
    entries = events_from([c.values for c in table.columns], roles, options, "event_text")
    entries.warnings += table.warnings
    return entries


def check_numbers(table: Table, column: Column) -> None:
    if (missing := ~np.isfinite(column.values)).any():
        row = int(missing.argmax())
        found = f"holds {quoted(column.words[row])}" if row in column.words else "has no number"
        raise InputError(f"{table.place(row)}: {column} {found}; mend or remove that row")


def _check_channels(table: Table, column: Column) -> None:
    """A fraction here is most likely a thousands mark, which would otherwise go unnoticed."""
    if column.role == "channel" and (broken := column.values % 1 != 0).any():
        row = int(broken.argmax())
        raise InputError(
            f"{table.place(row)}: {column} holds {column.values[row]:g}, which is no whole "
            "channel; set `decimal_mark` if its mark groups thousands, or else `axis_unit`"
        )


def find_coordinate(headings: Sequence[str], name: str) -> int | None:
    words = [words_of(heading) for heading in headings]
    found = [n for n, held in enumerate(words) if name in held or f"{name}pos" in held]
    found = found or [n for n, held in enumerate(words) if _SYNONYMS[name].intersection(held)]
    return found[0] if found else None


def _given(headings: Sequence[str], name: str | int | None) -> int | None:
    if name is None:
        return None
    for number, heading in enumerate(headings):
        if str(name).casefold() in (heading.casefold(), str(number + 1)):
            return number
    raise InputError(f"no column is {quoted(str(name))}: {', '.join(map(quoted, headings[:8]))}")
