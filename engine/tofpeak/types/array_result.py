"""Results made of a JSON report and named arrays, which is also how they are stored."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.display.text import describe

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
"""Named arrays of plain numbers, each fit for one `.npy` file."""


@dataclass(frozen=True, eq=False, repr=False)
class ArrayResult:
    """Each field is the `report`, another `ArrayResult`, or an array, which may default to None.

    Field names are stored: never rename one.
    """

    def __repr__(self) -> str:
        return describe(type(self).__name__, vars(self).items())

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array by name. All are numeric, so `numpy.savez` pickles nothing."""
        named: dict[str, NDArray[Any]] = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, ArrayResult):
                named |= {f"{field.name}.{name}": part for name, part in value.arrays().items()}
            elif value is not None and field.name != "report":
                named[field.name] = value
        return named

    @classmethod
    def restore(cls, report: Any, arrays: Arrays, prefix: str = "") -> Self:
        """Rebuild a result from its report (a record, or its JSON data) and its `arrays()`."""
        values = {}
        for name, kind in get_type_hints(cls).items():
            if name == "report":
                values[name] = kind.model_validate(report)
            elif kind in ArrayResult.__subclasses__():
                values[name] = kind.restore(report, arrays, f"{prefix}{name}.")
            elif prefix + name in arrays:
                values[name] = arrays[prefix + name]
        return cls(**values)


def json_numbers(values: NDArray[Any]) -> Any:
    """Nested lists, with None in place of NaN and infinity."""
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """One line of CSV a row. None is an empty field."""
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(_inert, row))
        yield line.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, and names come from uploads."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
