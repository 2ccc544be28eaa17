"""Results that are stored as a JSON report and named arrays, and rebuilt from them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Generic, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.base import Record

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
"""Named arrays of plain numbers, each fit for one `.npy` file."""

Report = TypeVar("Report", bound=Record)


@dataclass(frozen=True, eq=False)
class Stored(Generic[Report]):
    """A report, and in subclasses array fields. Their names are stored: never rename one."""

    report: Report

    def arrays(self) -> Arrays:
        named = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: array for name, array in named.items() if isinstance(array, np.ndarray)}

    @classmethod
    def from_arrays(cls, report: Report, arrays: Arrays) -> Self:
        return cls(report, **arrays)
