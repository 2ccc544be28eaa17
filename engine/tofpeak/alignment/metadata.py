"""Reading the metadata that comes with each spectrum of a study."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from tofpeak.formats.metadata import polarity
from tofpeak.types.errors import InputError

Metadata: TypeAlias = Sequence[Mapping[str, Any]]
"""One mapping for each spectrum."""


def text_values(metadata: Metadata, key: str) -> list[str | None]:
    """Each spectrum's value as text, so that 1, 1.0 and "1" agree; None where it has none."""
    return [_as_text(entry.get(key)) for entry in metadata]


def _as_text(value: Any) -> str | None:
    if value is None or value != value:
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip() or None


def some_of(names: Sequence[str], most: int = 5) -> str:
    """A list short enough for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_one_each(what: str, entries: Sequence[Any], spectra: int) -> None:
    if len(entries) != spectra:
        raise InputError(f"There are {len(entries)} {what} for {spectra} spectra; give one each.")


def common_polarity(metadata: Metadata, names: Sequence[str]) -> str | None:
    """The polarity of the spectra that state one. Positive and negative ions cannot be mixed."""
    stated: dict[str, list[str]] = {"positive": [], "negative": []}
    for name, value in zip(names, text_values(metadata, "polarity"), strict=True):
        if value and (sign := polarity(value)):
            stated[sign].append(name)
    if all(stated.values()):
        raise InputError(
            f"The spectra have mixed polarity: positive in {some_of(stated['positive'])}; "
            f"negative in {some_of(stated['negative'])}. Treat each polarity on its own."
        )
    return next((sign for sign, spectra in stated.items() if spectra), None)
