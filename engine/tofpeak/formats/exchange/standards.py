"""What mzML and mzXML share: pyteomics parses them, once they are known to be safe for it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from lxml import etree
from pyteomics.auxiliary import PyteomicsError

from tofpeak.formats.draft import Draft, Fault, Part
from tofpeak.formats.errors import quoted
from tofpeak.formats.limits import check_points
from tofpeak.formats.xml_safety import Outline
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits

# The schema is never fetched, and arrays are decoded here, where their size is bounded.
PARSER_SETTINGS = {"read_schema": False, "use_index": False, "huge_tree": True}
# What pyteomics raises where a file breaks the standard.
MALFORMED = (etree.LxmlError, PyteomicsError, LookupError, ValueError, TypeError, AttributeError)

Fields = dict[str, Any]


def malformed(error: Exception) -> InputError:
    return InputError(f"the file does not follow its standard, at {quoted(str(error), 200)}")


def parts_of(
    records: Iterator[Fields], draft: Callable[[Fields], Draft], found: Outline
) -> Iterator[Part]:
    """One bad spectrum does not cost the others, and a file that breaks off keeps its start."""
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                record = next(records, None)
        except MALFORMED as error:
            raise found.fault or malformed(error) from error
        if record is None:
            break
        try:
            if "fault" in record:
                raise malformed(record["fault"])
            made = draft(record)
            yield replace(made, warnings=(*found.warnings, *made.warnings))
        except InputError as error:
            yield Fault(label_of(record), error)
        except MALFORMED as error:
            yield Fault(label_of(record), malformed(error))
    if found.fault:
        raise found.fault


def label_of(record: Fields) -> str:
    return str(record.get("id", record.get("index", "")))[:200]


def declared_count(value: Any, attribute: str, limits: ReadLimits) -> int:
    if not str(value).isdecimal():
        raise InputError(f"its {attribute} is {quoted(str(value))}, not a number of points")
    check_points(float(value), limits)
    return int(value)


def seconds(time: Any) -> float | None:
    """A time from pyteomics, which carries its unit."""
    unit = str(getattr(time, "unit_info", ""))
    if not isinstance(time, float):
        return None
    return round(float(time) * (60 if unit in ("minute", "UO:0000031") else 1), 9)
