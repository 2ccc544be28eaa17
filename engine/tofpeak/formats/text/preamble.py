"""What the lines above a table say about the spectrum."""

import re
from typing import Any

from tofpeak.formats.metadata import stable_metadata

_FIELD = re.compile(r"([^\W\d][^:=\t;,]{0,60}?)\s*(?:[:=][\t;,]?|[\t;,])\s*(.+)")
_MOST_FIELDS, _LONGEST_VALUE = 100, 120  # so that no header comes near the limit on metadata


def header_fields(lines: list[str]) -> dict[str, str]:
    """The `Key: value`, `Key=value` and `Key,value` lines."""
    fields: dict[str, str] = {}
    for line in lines:
        if found := _FIELD.fullmatch(line[:1000].replace('"', "").strip("#%!/ \t\r,;")):
            fields.setdefault(found[1], found[2].strip())
    return fields


def header_metadata(lines: list[str]) -> dict[str, Any]:
    """Our stable keys, and the first fields as the file spells them under `header`."""
    fields = {key: value[:_LONGEST_VALUE] for key, value in header_fields(lines).items()}
    facts = stable_metadata(fields)
    if binning := re.fullmatch(r"([0-9]{1,9}) channels?", fields.get("Binning", "")):
        facts["binning"] = int(binning[1])
    if fields:
        facts["header"] = dict(list(fields.items())[:_MOST_FIELDS])
    return facts
