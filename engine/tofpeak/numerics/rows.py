"""Choosing, ordering and joining the rows of a table, where numba's own indexing is slow."""

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel
from tofpeak.types.base import Bools, Floats, Ints


@inline_kernel
def copy_into(target: Floats, source: Floats) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@kernel
def take_rows(table: Floats, rows: Ints) -> Floats:
    taken = np.empty((len(rows), table.shape[1]))
    for n in range(len(rows)):
        copy_into(taken[n], table[rows[n]])
    return taken


@kernel
def rows_where(table: Floats, is_wanted: Bools) -> Floats:
    return take_rows(table, true_places(is_wanted))


@kernel
def values_where(values: Floats, is_wanted: Bools) -> Floats:
    kept, count = np.empty(len(values) + 1), 0
    for n in range(len(values)):
        kept[count], count = values[n], count + is_wanted[n]
    return kept[:count]


@kernel
def true_places(is_wanted: Bools) -> Ints:
    places, count = np.empty(len(is_wanted) + 1, np.int64), 0
    for n in range(len(is_wanted)):
        places[count], count = n, count + is_wanted[n]
    return places[:count]


@kernel
def column_of(table: Floats, column: int) -> Floats:
    values = np.empty(len(table))
    for n in range(len(table)):
        values[n] = table[n, column]
    return values


@kernel
def joined(first: Floats, second: Floats) -> Floats:
    both = np.empty((len(first) + len(second), first.shape[1]))
    for n in range(len(both)):
        copy_into(both[n], first[n] if n < len(first) else second[n - len(first)])
    return both


@kernel
def ordered_by(table: Floats, column: int) -> Floats:
    """Rows that tie keep their order."""
    for n in range(1, len(table)):
        if table[n, column] < table[n - 1, column]:
            return take_rows(table, np.argsort(column_of(table, column), kind="mergesort"))
    return table
