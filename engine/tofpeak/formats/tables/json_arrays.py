"""JSON: `{"mz": [...], "intensity": [...], "metadata": {...}}`, its kin, and lists of them."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tofpeak.formats.decoding import decode_text, without_wrapping
from tofpeak.formats.draft import Draft, Fault, Part
from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.headings import role_of
from tofpeak.formats.metadata import polarity
from tofpeak.formats.tables.named_arrays import Array, labelled, matrix_spectra, named_spectra
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import ReadLimits, ReadOptions

_WRAPPERS = ("spectra", "spectrum", "items", "data", "points", "peaks")
_NOT_BLANK = re.compile(r"\S")
_EXPECTED = 'a spectrum is {"mz": [...], "intensity": [...]}'
_CONTAINER_COST = 4  # a parsed list or object takes the memory of about this many numbers


def read_json(content: bytes, options: ReadOptions, limits: ReadLimits) -> Iterator[Part]:
    text = without_wrapping(decode_text(content, options.encoding))
    values = text.count(",") + _CONTAINER_COST * (text.count("[") + text.count("{"))
    if values > 2 * limits.points + limits.metadata_bytes:
        raise LimitError(
            f"the JSON holds more values than one spectrum of {limits.points:,} points (the limit "
            "`points`); split it, or send NumPy arrays"
        )
    documents = _documents(text)
    return _spectra(documents[0] if len(documents) == 1 else documents, {}, options, limits, 0)


def _documents(text: str) -> list[Any]:
    """One JSON value, or several one after another as in JSON Lines."""
    documents, end, decoder = [], 0, json.JSONDecoder()
    try:
        while found := _NOT_BLANK.search(text, end):
            document, end = decoder.raw_decode(text, found.start())
            documents.append(document)
    except RecursionError as error:
        raise LimitError("the JSON is nested too deeply (the limit `metadata_depth`)") from error
    except ValueError as error:
        raise InputError(f"the JSON is not valid: {error}") from error
    return documents


def _spectra(
    value: Any, shared: dict[str, Any], options: ReadOptions, limits: ReadLimits, depth: int
) -> Iterator[Part]:
    if depth > 4 or not value or not isinstance(value, dict | list):
        raise NotSpectrumError(f"the JSON holds no spectrum; {_EXPECTED}")
    if isinstance(value, dict):
        yield from _from_object(value, shared, options, limits, depth)
    elif not isinstance(value[0], dict):
        yield from matrix_spectra(_array("the list", value), options, _facts(shared), limits)
    elif not any(isinstance(item, list | dict) for item in value[0].values()):
        yield from _from_object(_by_column(value), shared, options, limits, depth)
    else:
        for number, item in enumerate(value, 1):
            try:
                for part in _spectra(item, shared, options, limits, depth + 1):
                    yield part if part.label or len(value) == 1 else labelled(part, str(number))
            except InputError as error:
                yield Fault(str(number), InputError(str(error)))


def _by_column(points: list[Any]) -> dict[str, Any]:
    """From an object for each point to an array for each key."""
    if not all(isinstance(point, dict) for point in points):
        raise InputError("the list mixes objects with other values")
    return {key: [point.get(key) for point in points] for key in list(points[0])[:20]}


def _from_object(
    value: dict[str, Any],
    shared: dict[str, Any],
    options: ReadOptions,
    limits: ReadLimits,
    depth: int,
) -> Iterator[Part]:
    value = {key: _unindexed(key, item) for key, item in value.items()}
    lists = {key: item for key, item in value.items() if _is_data(key, item, options)}
    wrapper = next(
        (k for k in value if k.lower() in _WRAPPERS and isinstance(value[k], list | dict)), None
    )
    if any(role_of(key) == "intensity" for key in lists):
        wrapper = None
    facts = shared | _own_metadata(
        {k: v for k, v in value.items() if k not in lists and k != wrapper}
    )
    centroided, name = facts.pop("centroided", None), facts.pop("name", "")
    if centroided is not None and not isinstance(centroided, bool):
        raise InputError("`centroided` must be true or false")
    if wrapper:
        parts = _spectra(value[wrapper], facts, options, limits, depth + 1)
    elif lists:
        arrays = {key: _array(key, item) for key, item in lists.items()}
        parts = named_spectra(arrays, options, _facts(facts), limits)
    else:
        keys = ", ".join(map(quoted, list(value)[:8]))
        raise NotSpectrumError(
            f"the JSON has the keys {keys} but no arrays of numbers; {_EXPECTED}"
        )
    for part in parts:
        if isinstance(part, Draft) and centroided is not None:
            part = replace(part, centroided=centroided)
        yield labelled(part, str(name or "")[:200])


def _unindexed(key: str, item: Any) -> Any:
    """pandas writes a column as an object keyed by row number."""
    indexed = isinstance(item, dict) and item and role_of(key) and all(map(str.isdigit, item))
    return list(item.values()) if indexed else item


def _is_data(key: str, item: Any, options: ReadOptions) -> bool:
    if not isinstance(item, list):
        return False
    named = role_of(key) in ("mz", "channel", "time", "intensity")
    asked = key in (options.axis_column, options.intensity_column)
    return named or asked or (bool(item) and type(item[0]) in (int, float))


def _own_metadata(rest: dict[str, Any]) -> dict[str, Any]:
    """The `metadata` object, over whatever else stands beside the arrays."""
    key = next((key for key in rest if key.lower() in ("metadata", "meta")), "metadata")
    given = rest.pop(key, None) or {}
    if not isinstance(given, dict):
        raise InputError("`metadata` must be a JSON object")
    rest = {key: item for key, item in rest.items() if item is not None}
    return rest | {"metadata": rest.pop("metadata", {}) | given} if given else rest


def _facts(facts: dict[str, Any]) -> dict[str, Any]:
    flat = {"format": "json"} | {k: v for k, v in facts.items() if k != "metadata"}
    flat |= facts.get("metadata", {})
    if isinstance(flat.get("polarity"), str):
        flat["polarity"] = polarity(flat["polarity"]) or flat["polarity"]
    return flat


def _array(key: str, items: list[Any]) -> Array:
    nested = bool(items) and all(isinstance(item, list) for item in items)
    for row in items if nested else [items]:
        if not set(map(type, row)) <= {int, float, str}:
            at = next(n for n, item in enumerate(row) if type(item) not in (int, float, str))
            found = "a list or object" if isinstance(row[at], list | dict) else json.dumps(row[at])
            raise InputError(f"value {at + 1:,} of {quoted(key)} is {found}, not a number")
    try:
        return np.array(items, np.float64)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{quoted(key)} is not an array of numbers: {str(error)[:120]}") from error
