"""Metadata for spectra from a CSV sample sheet, as a spreadsheet or a person saves it."""

import csv
import io
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from tofpeak.alignment.metadata import check_one_each, some_of
from tofpeak.formats.decoding import decode_text, marked_encoding
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.studies.sample_sheet import SampleSheet, SheetOptions

Line: TypeAlias = tuple[int, list[str]]
"""A row's line number, and its cells."""

MOST_BYTES = 16 << 20
DELIMITERS = ("\t", ";", ",", "|")  # the likeliest to stand inside a value come last
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sample_sheet(
    data: bytes,
    names: Sequence[str],
    ids: Sequence[str] | None = None,
    options: SheetOptions | None = None,
) -> SampleSheet:
    """Give each spectrum the cells of the rows that name it.

    A row names a spectrum by its id, its name, a unique end of its path (extension and case do
    not matter), or a folder that holds it. Of two rows the more specific one wins.
    """
    options, ids = options or SheetOptions(), names if ids is None else ids
    check_one_each("ids", ids, len(names))
    text, warnings = _text(data, options.encoding)
    header, body = _table(text)
    aliases = _aliases(names, ids)
    known = {alias for spectrum in aliases for alias in spectrum}
    key = _key_column(header, body, known, options.key, names)
    entries = _entries(header, body, key)
    metadata = [
        {heading: cell for alias in spectrum for heading, cell in entries.get(alias, {}).items()}
        for spectrum in aliases
    ]
    strays = [f"'{row[key]}' (line {line})" for line, row in body if _plain(row[key]) not in known]
    if strays:
        warnings.append(f"Rows that name no spectrum, or no single one: {some_of(strays)}.")
    if missed := [name for name, cells in zip(names, metadata, strict=True) if not cells]:
        warnings.append(f"Spectra that the sheet says nothing of: {some_of(missed)}.")
    return SampleSheet(key=header[key], metadata=metadata, warnings=warnings)


def _text(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if len(data) > MOST_BYTES:
        raise LimitError(f"The sample sheet is larger than {MOST_BYTES >> 20} MB. Split it.")
    if data.startswith(WORKBOOKS):
        raise InputError("The sample sheet is a workbook or an archive. Save it as CSV.")
    text = decode_text(data, encoding)
    guessed = not (encoding or marked_encoding(data)) and text.encode() != data
    notice = "The sheet is not Unicode and was read as Windows-1252. If not, give its `encoding`."
    return unicodedata.normalize("NFC", text.rstrip("\x00\x1a")), [notice] if guessed else []


def _table(text: str) -> tuple[list[str], list[Line]]:
    """The headings and the rows, all of one length. Titles above the headings are passed over."""
    if "\x00" in text:
        raise InputError("The sample sheet is not text. Save it as CSV.")
    lines = max(
        (_lines(text, delimiter) for delimiter in DELIMITERS),
        key=lambda rows: sum(_filled(row) > 1 for _, row in rows),
    )
    if text.count('"') % 2 and lines and any("\n" in cell for cell in lines[-1][1]):
        raise InputError(
            "A quotation mark in the sample sheet is never closed. Close or remove it."
        )
    lines = [line for line in lines if not line[1][0].startswith("# ")]
    usual = Counter(_filled(row) for _, row in lines if _filled(row) > 1).most_common(1)
    start = next(
        (i for i, (_, row) in enumerate(lines) if usual and _filled(row) >= usual[0][0]), None
    )
    if start is None or start == len(lines) - 1:
        raise InputError(
            "The sample sheet needs a row of headings and a row for each spectrum, in at least "
            "two columns: the spectrum's name, and something about it."
        )
    # A column of row numbers may have no heading, which leaves the headings one cell short.
    above = lines[start - 1][1] if start else [""]
    start -= not above[0] and 1 < _filled(above) == usual[0][0] - 1
    header = lines[start][1]
    if repeated := [heading for heading, n in Counter(filter(None, header)).items() if n > 1]:
        raise InputError(f"The sample sheet has the heading '{repeated[0]}' twice. Rename one.")
    for line, row in lines[start + 1 :]:
        if any(row[len(header) :]):
            raise InputError(
                f"Line {line} of the sample sheet has more cells than there are headings. "
                "Quote any value that holds the separator."
            )
    body = [(line, row + [""] * (len(header) - len(row))) for line, row in lines[start + 1 :]]
    return header, [(line, row) for line, row in body if row != header]


def _lines(text: str, delimiter: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of the sample sheet is not CSV: {error}."
        ) from error
    return [(line, row) for line, row in lines if any(row)]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").strip("/ ").casefold()


def _aliases(names: Sequence[str], ids: Sequence[str]) -> list[list[str]]:
    """What may name each spectrum, from the least specific to the most."""
    paths = [_plain(name).split("/") for name in names]
    ends = [_path_ends(parts) for parts in paths]
    owners = Counter(
        end for own in dict(zip(map(tuple, paths), ends, strict=True)).values() for end in own
    )
    return [
        ["/".join(parts[:depth]) for depth in range(1, len(parts))]
        + [end for end in own if owners[end] == 1]
        + ["/".join(parts), _plain(identifier)]
        for parts, own, identifier in zip(paths, ends, ids, strict=True)
    ]


def _path_ends(parts: list[str]) -> list[str]:
    lasts = dict.fromkeys([parts[-1].rpartition(".")[0] or parts[-1], parts[-1]])
    starts = reversed(range(len(parts)))
    return ["/".join([*parts[start:-1], last]) for start in starts for last in lasts]


def _key_column(
    header: list[str], body: list[Line], known: set[str], key: str | None, names: Sequence[str]
) -> int:
    columns = [i for i, heading in enumerate(header) if not key or _plain(heading) == _plain(key)]
    if not columns:
        raise InputError(f"The sample sheet has no column '{key}', only {some_of(header, 20)}.")
    matches = {i: {_plain(row[i]) for _, row in body} & known - {""} for i in columns}
    best = max(matches, key=lambda i: (len(matches[i]), sum(map(len, matches[i]))))
    if not matches[best]:
        raise InputError(
            "No row of the sample sheet names a spectrum. One column must hold their ids or "
            f"names, such as {some_of(names, 3)}."
        )
    if _plain(header[best]) in known:
        raise InputError(
            f"The sample sheet starts with the spectrum '{header[best]}'. Add headings."
        )
    return best


def _entries(header: list[str], body: list[Line], key: int) -> dict[str, dict[str, str]]:
    entries: dict[str, dict[str, str]] = {}
    for line, row in body:
        entry = entries.setdefault(_plain(row[key]), {}) if row[key] else {}
        for column, (heading, cell) in enumerate(zip(header, row, strict=False)):
            if column != key and heading and cell and entry.setdefault(heading, cell) != cell:
                raise InputError(
                    f"Line {line} of the sample sheet gives '{row[key]}' the {heading} '{cell}', "
                    f"but an earlier line gave '{entry[heading]}'. Keep one."
                )
    return entries
