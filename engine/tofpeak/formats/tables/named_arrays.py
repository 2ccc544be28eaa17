"""Spectra from arrays that a program saved, named by their keys or told apart by their shape."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tofpeak.formats.draft import Draft, Part
from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted
from tofpeak.formats.table import Column, Table
from tofpeak.formats.tables.columns import choose_columns
from tofpeak.formats.tables.tabular import table_spectra
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import ReadLimits, ReadOptions

Array = NDArray[Any]


def named_spectra(
    arrays: Mapping[str, Array], options: ReadOptions, metadata: dict[str, Any], limits: ReadLimits
) -> Iterator[Part]:
    """Flat arrays are columns. A matrix of intensities has a spectrum in each row."""
    columns: dict[str, Array] = {}
    for key, array in arrays.items():
        _check_shape(key, array, limits)
        if array.ndim == 1:
            columns[key] = array
        else:
            lengths = {len(other) for other in arrays.values() if other.ndim == 1}
            rows = array.T if array.shape[1] not in lengths and len(array) in lengths else array
            _check_count(len(rows), limits)
            columns |= {f"{key} {n}": row for n, row in enumerate(rows, 1)}
    table = Table([_column(n, key, values) for n, (key, values) in enumerate(columns.items(), 1)])
    roles = {column.role for column in table.columns}
    if not any(len(column.values) for column in table.columns):
        if "intensity" not in roles:
            raise NotSpectrumError("there is no array of intensities")
        yield Draft(intensity=[], mz=[] if "mz" in roles else None, metadata=metadata)
        return
    yield from table_spectra(_of_one_length(table, options), options, metadata)


def matrix_spectra(
    array: Array, options: ReadOptions, metadata: dict[str, Any], limits: ReadLimits
) -> Iterator[Part]:
    """One flat array is intensities. A matrix is a table, whose longer side is the axis."""
    _check_shape("the array", array, limits)
    if array.ndim == 1:
        yield Draft(intensity=array, metadata=metadata)
        return
    columns = array if len(array) < array.shape[1] and array.shape != (1, 2) else array.T
    if not array.size:
        raise NotSpectrumError("the array is empty")
    _check_count(len(columns), limits)
    table = Table([_column(n, "", values) for n, values in enumerate(columns, 1)])
    yield from table_spectra(table, options, metadata)


def labelled(part: Part, label: str) -> Part:
    return replace(part, label=" ".join(filter(None, (label, part.label))))


def _column(number: int, key: str, values: Array) -> Column:
    with np.errstate(all="ignore"):
        return Column(number, key, values.astype(np.float64))


def _check_shape(key: str, array: Array, limits: ReadLimits) -> None:
    if array.ndim > 2:
        raise ImageError(f"an array of shape {array.shape}")
    if array.ndim == 0 or array.dtype.kind not in "iuf":
        raise NotSpectrumError(f"{quoted(key)} is not an array of real numbers")


def _check_count(count: int, limits: ReadLimits) -> None:
    if count > limits.spectra + 2:
        raise LimitError(
            f"the array holds more than {limits.spectra:,} spectra (the limit `spectra`)"
        )


def _of_one_length(table: Table, options: ReadOptions) -> Table:
    """Set aside arrays of another length, unless they are the axis or the intensities."""
    if len({len(column.values) for column in table.columns}) == 1:
        return table
    named = [c for c in table.columns if c.role in ("mz", "channel", "time", "intensity")]
    if options.axis_column is not None or options.intensity_column is not None:
        named = choose_columns(table.columns, options).used
    used = named if len(named) > 1 else table.columns
    if len({len(column.values) for column in used}) > 1:
        lengths = ", ".join(f"{quoted(c.heading)} has {len(c.values):,}" for c in used[:6])
        raise InputError(f"the arrays differ in length: {lengths} values")
    return Table([c for c in table.columns if len(c.values) == len(used[0].values)])
