"""The pieces that default names are made of."""

from collections.abc import Mapping
from typing import Any

from tofpeak_store.naming.names import fitted
from tofpeak_store.records.metadata import as_text, flattened

_PART_LENGTH = 80
_SINGULAR = {"spectra": "spectrum"}


def counted(count: int, plural: str) -> str:
    return f"{count:,} {_SINGULAR.get(plural, plural[:-1]) if count == 1 else plural}"


def spanned(first: str, last: str) -> str:
    return " to ".join(fitted(name, _PART_LENGTH) for name in dict.fromkeys((first, last)))


def as_filter(metadata: Mapping[str, Any]) -> str:
    leaves = {k: v for k, v in flattened(dict(metadata)).items() if not isinstance(v, dict)}
    return fitted(", ".join(f"{k}={as_text(v)}" for k, v in leaves.items()), _PART_LENGTH)
