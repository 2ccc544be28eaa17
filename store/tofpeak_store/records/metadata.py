"""What callers may say about a spectrum, and how it is indexed."""

import hashlib
import json
from collections.abc import Iterator
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator

from tofpeak_store.plain_data import plain, plain_json

MAX_BYTES = 64 * 1024
MAX_DEPTH = 8
_MAX_LABEL_LENGTH = 200  # a Postgres index entry holds about 2,700 bytes


def _too_deep(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_too_deep(item, levels - 1) for item in items)


def checked(metadata: dict[str, Any]) -> dict[str, Any]:
    if _too_deep(metadata, MAX_DEPTH):
        raise ValueError(f"it is nested more than {MAX_DEPTH} levels deep; flatten it")
    if plain(metadata) != metadata:
        raise ValueError("it holds NaN, infinity or a NUL character; send null or leave it out")
    if len(plain_json(metadata).encode()) > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES:,} bytes; send a reference instead")
    return metadata


Metadata: TypeAlias = Annotated[dict[str, Any], AfterValidator(checked)]


def labels(metadata: dict[str, Any]) -> set[str]:
    """One `key=value` text for each leaf, by which spectra are both indexed and searched.

    Nested keys are joined by dots, each item of a list counts as a value of the list's key, and
    values compare as text, so that 7, 7.0 and "7" are the same.
    """
    return {_short(f"{key}={as_text(value)}") for key, value in _leaves("", plain(metadata))}


def flattened(metadata: dict[str, Any]) -> dict[str, Any]:
    """The metadata, with each nested value also under its keys joined by dots."""
    nested = {
        f"{key}.{name}": item
        for key, value in metadata.items()
        if isinstance(value, dict)
        for name, item in flattened(value).items()
    }
    return nested | metadata


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{key}.{name}" if key else name, item)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(key, item)
    else:
        yield key.replace("=", r"\="), value


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _short(label: str) -> str:
    return label if len(label) <= _MAX_LABEL_LENGTH else hashlib.sha256(label.encode()).hexdigest()
