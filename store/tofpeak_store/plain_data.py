"""Keep out what Postgres or JSON cannot hold: NaN, infinity, NUL and lone surrogates."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def plain_text(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def plain(value: Any) -> Any:
    """`value` as JSON data, with null for NaN and infinity and U+FFFD for bad characters."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {plain_text(str(key)): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return plain_text(str(value))


def plain_json(value: Any) -> str:
    with suppress(ValueError):  # nearly all values are plain already, and this is faster
        text = to_json(value, inf_nan_mode="null")
        if rb"\u0000" not in text:
            return text.decode()
    return to_json(plain(value)).decode()


def parsed_json(text: str | bytes) -> Any:
    try:
        return from_json(text)  # three times as fast, but limited in depth
    except ValueError:
        return json.loads(text)
