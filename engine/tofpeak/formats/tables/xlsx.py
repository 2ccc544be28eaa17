"""Excel workbooks. Each sheet is read as the text that it would be saved as."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any
from xml.parsers import expat

import openpyxl

from tofpeak.formats.archives import open_zip, open_zip_member
from tofpeak.formats.draft import Draft, Fault, Part
from tofpeak.formats.errors import NotSpectrumError
from tofpeak.formats.limits import Budget, check_file_bytes
from tofpeak.formats.members import Member
from tofpeak.formats.tables.named_arrays import labelled
from tofpeak.formats.text.delimited import read_text
from tofpeak.formats.xml_safety import safe_parser
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import ReadLimits, ReadOptions

_LAST_ROW = 2**20  # Excel's own
_LOADED_WHOLE = 2**25  # bytes of XML other than sheets, which take twenty times that in memory
_ONE_LINE = str.maketrans("\t\r\n\x00", "    ")


def read_xlsx(member: Member, options: ReadOptions) -> Iterator[Part]:
    with member.file() as file:
        _check_parts(file, member.budget)
        sheets = _sheets_as_text(file, member.budget.limits)
    options = options.model_copy(update={"separator": None, "encoding": None})
    for title, text in sheets.items():
        label = title if len(sheets) > 1 else ""
        try:
            for part in read_text(text, options, member.budget.limits):
                if isinstance(part, Draft):
                    part = replace(
                        part, metadata=part.metadata | {"format": "xlsx", "sheet": title}
                    )
                yield labelled(part, label)
        except InputError as error:
            yield Fault(label, error)


def _check_parts(file: IO[bytes], budget: Budget) -> None:
    with open_zip(file, budget) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise NotSpectrumError(
                "this is an Office document but no xlsx workbook; save it as one"
            )
        size = sum(info.file_size for info in parts)
        check_file_bytes(size, budget.limits)
        budget.spend("expanded_bytes", size)
        xml = [info for info in parts if not info.filename.startswith("xl/media/")]
        if sum(info.file_size for info in xml if "sheets/" not in info.filename) > _LOADED_WHOLE:
            raise LimitError("the workbook holds too much text or formatting; save it as CSV")
        for info in xml:
            with open_zip_member(archive, info) as stream:
                _refuse_entities(Member(info.filename, stream, budget, packed=True, cost=None))


def _refuse_entities(part: Member) -> None:
    """A DOCTYPE can only come before the first element."""
    parser, elements = safe_parser(), []
    parser.StartElementHandler = lambda name, _: elements.append(name)
    try:
        while not elements and (chunk := part.read(4096)):
            parser.Parse(chunk, False)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError):
        return  # not XML, such as printer settings


def _sheets_as_text(file: IO[bytes], limits: ReadLimits) -> dict[str, bytes]:
    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            texts, room = {}, limits.file_bytes
            for sheet in book.worksheets:
                texts[str(sheet.title)] = text = _as_text(sheet, room, limits)
                room -= len(text)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part leads to
        raise InputError(f"the workbook is damaged: {str(error)[:200]}") from error
    filled = {title: text for title, text in texts.items() if text.strip()}
    if not filled:
        raise NotSpectrumError("the workbook is empty, or its formulas were never calculated")
    return filled


def _as_text(sheet: Any, room: int, limits: ReadLimits) -> bytes:
    sheet.reset_dimensions()  # a wrong declared size would drop rows in silence
    text = io.BytesIO()
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ("" if value is None else str(value).translate(_ONE_LINE) for value in row)
        text.write("\t".join(cells).encode(errors="replace") + b"\n")
        check_file_bytes(limits.file_bytes - room + text.tell(), limits)
        if number > _LAST_ROW:
            raise InputError(f"the workbook is damaged: a sheet goes past row {_LAST_ROW:,}")
    return text.getvalue()
