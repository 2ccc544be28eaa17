"""Metadata from a JSON file beside the data."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tofpeak.types.errors import InputError

SIDECAR_ENDING = ".meta.json"

_MOST_BYTES = 2**20


def is_sidecar(name: str) -> bool:
    return name.lower().endswith(SIDECAR_ENDING)


def sidecar_names(file_name: str) -> list[str]:
    """`a.meta.json` and `a.csv.meta.json` for `a.csv`. The later one wins."""
    stem = file_name.rpartition(".")[0]
    return [name + SIDECAR_ENDING for name in (stem, file_name) if name]


def read_objects(files: Iterable[Path]) -> dict[str, Any]:
    return {name: value for file in files for name, value in read_object(file).items()}


def read_object(file: Path) -> dict[str, Any]:
    """In UTF-8 or UTF-16, with or without the byte-order mark that Windows programs write."""
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file.name} is larger than {_MOST_BYTES:,} bytes. Shorten it.")
        return parse_object(file.read_bytes(), file.name)
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}.") from None


def parse_object(text: str | bytes, subject: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{subject} is not in UTF-8 or UTF-16. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{subject} is not JSON: {error}.") from None
    if not isinstance(value, dict):
        raise InputError(f'{subject} must be a JSON object, such as {{"name": "value"}}.')
    return value
