"""Columns of numbers, from text, a workbook or an array."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tofpeak.formats.errors import quoted
from tofpeak.formats.headings import Role, role_of
from tofpeak.types.base import Floats


@dataclass(eq=False)
class Column:
    number: int
    """Its place in the file, counted from 1."""
    heading: str
    values: Floats
    """NaN where a cell is empty or holds words."""
    words: dict[int, str] = field(default_factory=dict)
    """The words in the column by row, wherever they differ from the last ones."""

    def __post_init__(self) -> None:
        self.role: Role | None = role_of(self.heading)

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({quoted(self.heading)})" if self.heading else "")

    @cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.values).all())

    @cached_property
    def is_numeric(self) -> bool:
        if self.is_finite:
            return len(self.values) > 0
        numbers = len(self.values) - np.count_nonzero(np.isnan(self.values))
        return bool(numbers > len(self.values) / 2 or (numbers and not self.words))


@dataclass(eq=False)
class Table:
    columns: list[Column]
    place: Callable[[int], str] = lambda row: f"row {row + 1:,}"
    """Where a row stands in the file, for messages."""
    restarts: list[int] = field(default_factory=list)
    """The rows before which the headings came again."""
    warnings: list[str] = field(default_factory=list)
    is_text: bool = False
    """In a text NaN stands for an empty cell, so that a column may end before the others."""
