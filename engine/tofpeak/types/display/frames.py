"""Peak lists and tables as pandas data frames."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from tofpeak.types.display.extras import optional
from tofpeak.types.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

CellQuantity: TypeAlias = Literal["value", "sigma", "origin", "position", "height", "height_sigma"]

_ION_COLUMNS = {
    "charge": "Int64",
    "isotope_of": "Int64",
    "formula_mz": float,
    "probability": float,
}


def flat_peak(peak: Mapping[str, Any]) -> dict[str, Any]:
    """A peak's JSON data as a row: its best assignment in columns, and the others in one cell."""
    row = {**peak, "flags": " ".join(peak["flags"])}
    if "assignments" not in row:
        return row
    best, *others = row.pop("assignments") or [{}]
    listed = (f"{each['formula'] or each['name']} {each['probability']:g}" for each in others)
    return row | {
        "formula": best.get("formula"),
        "formula_mz": best.get("mz"),
        "probability": best.get("probability"),
        "candidate": best.get("name"),
        "alternatives": "; ".join(listed),
    }


def peak_frame(peaks: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> "DataFrame":
    """The `measures` are columns of floats, even with no peaks or no values."""
    rows = list(map(flat_peak, peaks))
    frame = _pandas().DataFrame(rows, columns=None if rows else [*measures, "flags"])
    types = dict.fromkeys(measures, float) | _ION_COLUMNS
    return frame.astype({name: kind for name, kind in types.items() if name in frame})


def check_quantity(quantity: str) -> None:
    if quantity not in (known := get_args(CellQuantity)):
        raise InputError(f"A table has no quantity {quantity!r}. Give one of {', '.join(known)}.")


def table_frame(
    cells: Sequence[Sequence[Any]], quantity: str, names: Sequence[str], positions: Any, axis: str
) -> "DataFrame":
    if quantity.startswith("height") and all(cell is None for row in cells for cell in row):
        raise InputError("The table has no heights: they are read from finely sampled profiles.")
    pandas = _pandas()
    rows, columns = pandas.Index(names, name="name"), pandas.Index(positions, float, name=axis)
    return pandas.DataFrame(cells, rows, columns, None if quantity == "origin" else float)


def _pandas() -> Any:
    return optional("pandas", "A data frame")
