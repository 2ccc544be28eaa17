"""How to pick peaks. Whatever is left out is found from the data."""

from typing import Literal, TypeAlias

from pydantic import Field

from tofpeak.types.base import Record


class JointSettings(Record):
    """The default picker: joint fits of a learnt line shape, judged by posterior odds."""

    method: Literal["joint"] = "joint"
    false_peaks: float = Field(0.3, gt=0, le=1e4)
    """How many peaks noise alone may be expected to add to a spectrum. More finds weaker peaks."""


PickSettings: TypeAlias = JointSettings
"""The settings of any picker, told apart by `method`. Parse with `pydantic.TypeAdapter`."""
