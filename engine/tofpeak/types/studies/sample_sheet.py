"""A sample sheet, matched to spectra."""

from tofpeak.types.base import Record


class SheetOptions(Record):
    """How to read a sample sheet. Whatever is left out is found from the file."""

    key: str | None = None
    """The heading of the column that names the spectra."""
    encoding: str | None = None
    """The text encoding, for a file that is neither Unicode nor Windows-1252."""


class SampleSheet(Record):
    """The metadata that a sheet gives to each spectrum."""

    key: str
    """The heading of the column that named the spectra."""
    metadata: list[dict[str, str]]
    """For each spectrum in the order given, its other filled cells by heading, as text."""
    warnings: list[str]
