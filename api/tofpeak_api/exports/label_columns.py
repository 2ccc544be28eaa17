"""Spectra's metadata as columns of a table's CSV."""

import json
import re
from collections import UserString
from collections.abc import Iterator, Sequence
from typing import Any

from tofpeak.types.array_result import csv_lines
from tofpeak.types.errors import InputError
from tofpeak_store.records.metadata import flattened

_TAKEN = ("spectrum_id", "name", "status")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_MOST_NAMED = 20


def leading_cells(
    ids: Sequence[str], metadata: Sequence[dict[str, Any]], labels: Sequence[str]
) -> Iterator[str]:
    """The start of each line, the header first: the spectrum's id, and then its labels."""
    flat = [flattened(each) for each in metadata]
    keys = _keys(labels, {key for each in flat for key in each})
    header = ["spectrum_id", *(f"metadata.{key}" if key in _TAKEN else key for key in keys)]
    rows = (
        [id_, *(_cell(each.get(key)) for key in keys)] for id_, each in zip(ids, flat, strict=True)
    )
    return (line.removesuffix("\r\n") for line in csv_lines([header, *rows]))


def _keys(labels: Sequence[str], known: set[str]) -> list[str]:
    """Commas part the keys, unless a key itself has one."""
    parts = (part for text in labels for part in ([text] if text in known else text.split(",")))
    keys = list(dict.fromkeys(key if key in known else key.strip() for key in parts if key.strip()))
    if unknown := [key for key in keys if key not in known]:
        present = ", ".join(sorted(known)[:_MOST_NAMED]) + ", …" * (len(known) > _MOST_NAMED)
        raise InputError(
            f"labels: no spectrum of this table has the metadata key {unknown[0][:80]!r} (keys "
            f"present: {present or 'none'}). Name another key, or attach a sample sheet."
        )
    return keys


def _cell(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    # A sample sheet's cells are all text. This one must stay a number, and is no formula.
    is_number = isinstance(value, str) and _NEGATIVE_NUMBER.fullmatch(value)
    return UserString(value) if is_number else value
