"""Tables, and what is computed from them."""

from typing import Any, Literal

from tofpeak_cli.client.replies import Stored, Table
from tofpeak_cli.client.resources.collection import Collection, CsvCollection


class Tables(Collection[Stored, Table]):
    """Tables of aligned spectra."""

    def get(self, id: str) -> Table:
        """One, with all its rows."""
        pages = list((self._route / id).pages())
        rows = [row for page in pages for row in page["items"]]
        return Table.model_validate(pages[-1] | {"items": rows})

    def export(self, id: str, format: Literal["csv", "mztab"] = "csv", **parameters: Any) -> bytes:
        """One as a file. CSV takes `quantity`, `formulas`, and metadata keys as `labels`."""
        return (self._route / id / "export").given(parameters | {"format": format}).content()


class Predictions(CsvCollection[Stored]):
    """What models have said of spectra."""

    def export_where(self, **filters: Any) -> bytes:
        """Those that `list` gives for these filters, as one CSV file."""
        return (self._route / "export").given(filters).content()
