"""Array aliases, and the base of every setting and report."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from tofpeak.types.display.text import describe

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Progress: TypeAlias = Callable[[float], None]
"""Told the share of the work done, from 0 to 1. It may raise to stop the work."""


def ignore_progress(share: float) -> None:
    """The `Progress` of a caller who is not watching."""


class Record(BaseModel):
    """Immutable JSON data that refuses unknown names, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __repr__(self) -> str:
        return describe(type(self).__name__, self.__repr_args__())

    def __str__(self) -> str:
        return repr(self)
