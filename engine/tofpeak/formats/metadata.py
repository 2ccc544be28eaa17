"""Metadata under the same keys for every format, and safe to store as JSON."""

import json
import math
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from tofpeak.types.assignment import Polarity
from tofpeak.types.errors import LimitError
from tofpeak.types.reading import ReadLimits

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")  # Postgres refuses NUL, and UTF-8 a surrogate
_STEM_PARTS = 12
_SPELLINGS = {
    "polarity": ("polarity", "secionpolarity", "ionpolarity", "ionmode"),
    "acquired_at": ("acquiredat", "acquired", "date", "datetime", "acquisitiondate", "acqfiledate"),
    "spot": ("spot", "spotname", "spotnumber"),
    "shots": ("shots", "lasershots", "numberofshots"),
    "instrument": ("instrument", "instrumentmodel"),
    "sample": ("sample", "samplename", "sampleid"),
    "dead_time_corrected": ("deadtimecorrection", "deadtimecorrected"),
}
_STABLE_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}


def printable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def clean_metadata(metadata: Mapping[str, Any], limits: ReadLimits) -> dict[str, Any]:
    """A copy in plain JSON types, with null for NaN and infinity, and no NUL."""
    cleaned: dict[str, Any] = _clean(metadata, limits.metadata_depth, limits)
    if len(json.dumps(cleaned, ensure_ascii=False).encode()) > limits.metadata_bytes:
        raise _too_large(limits)
    return cleaned


def _clean(value: Any, depth: int, limits: ReadLimits) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, Mapping | list | tuple):
        return printable(str(value))
    if depth == 0:
        raise LimitError(
            f"the metadata is nested more than {limits.metadata_depth} deep (the limit "
            "`metadata_depth`); flatten it"
        )
    if len(value) > limits.metadata_bytes:
        raise _too_large(limits)
    if isinstance(value, Mapping):
        return {printable(str(key)): _clean(item, depth - 1, limits) for key, item in value.items()}
    return [_clean(item, depth - 1, limits) for item in value]


def _too_large(limits: ReadLimits) -> LimitError:
    return LimitError(
        f"the metadata is larger than {limits.metadata_bytes:,} bytes (the limit "
        "`metadata_bytes`); shorten it"
    )


def path_metadata(path: str) -> dict[str, str]:
    """A file's path in pieces, each of which can serve as a class label or a group."""
    if not path:
        return {}
    file = PurePosixPath(path)
    pieces = {"path": path, "stem": file.stem}
    if folders := file.parts[:-1]:
        pieces["folder"] = "/".join(folders)
        pieces |= {f"folder_{n}": folder for n, folder in enumerate(folders, 1)}
    if "_" in file.stem:
        parts = file.stem.split("_", _STEM_PARTS - 1)
        pieces |= {f"stem_{n}": part for n, part in enumerate(parts, 1)}
    return pieces


def stable_metadata(fields: Mapping[str, str]) -> dict[str, Any]:
    """Those of a header's fields that have a key of ours, where their value is understood."""
    readers = {"polarity": polarity, "acquired_at": timestamp, "shots": whole_number}
    found: dict[str, Any] = {}
    for spelling, text in fields.items():
        key = _STABLE_KEYS.get(re.sub("[^a-z]", "", spelling.lower()))
        reader = yes_or_no if key == "dead_time_corrected" else readers.get(key or "", str)
        if key and text and (value := reader(text)) is not None:
            found.setdefault(key, value)
    return found


def without_blanks(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if value is not None and value != ""}


def polarity(text: str) -> Polarity | None:
    text = text.strip().lower()
    if text.startswith(("+", "pos")):
        return "positive"
    return "negative" if text.startswith(("-", "neg")) else None


def timestamp(text: str) -> str | None:
    """ISO 8601, from a date that starts with its year. Day and month first are never guessed."""
    text = re.sub(r"^(\d{4})[ /.](\d\d)[ /.](\d\d)", r"\1-\2-\3", text.strip())
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.isoformat() if len(text) > len("2000-01-01") else moment.date().isoformat()


def whole_number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"\s*[0-9]{1,15}\s*", text) else None


def number(text: str) -> float | None:
    """A finite number, with a decimal point or comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def yes_or_no(text: str) -> bool | None:
    text = text.strip().lower()
    if text in ("on", "yes", "true", "1"):
        return True
    return False if text in ("off", "no", "false", "0", "none") else None
