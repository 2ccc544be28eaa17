"""How to pick peaks. Whatever is left out is found from the data."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from tofpeak.types.base import Record
from tofpeak.types.pick_report import Curve, LineShape, NoiseModel
from tofpeak.types.published_settings import OddsSettings, SnrSettings, WaveletSettings


class JointSettings(Record):
    """The default picker: joint fits of a learnt line shape, judged by posterior odds."""

    method: Literal["joint"] = "joint"
    false_peaks: float | None = Field(None, ge=1e-9, le=1e4)
    """How many peaks noise alone may be expected to add; more finds weaker peaks. Left out, it is
    0.2 plus one for every 50 peaks found."""
    noise: Literal["poisson", "analog"] | NoiseModel | None = None
    """The kind of noise, or its whole model."""
    fwhm_channels: Annotated[float, Field(gt=0)] | Curve | None = None
    """The typical width of a peak, in the units of `channel`: one number, or a curve."""
    fwhm_scatter: float | None = Field(None, ge=0.001, le=1)
    """How far one peak's width strays from the typical one, as a share of it."""
    line_shape: Literal["gaussian"] | LineShape | None = None
    """The profile of a peak."""
    background: float | Curve | None = None
    """The intensity without peaks: one number, or a curve. What was found is with the peak list."""
    pulses: int | None = Field(None, ge=1, le=10**15)
    """The number of primary pulses. Given it, ion counts are corrected for detector dead time."""
    dead_time_channels: float | None = Field(None, gt=0)
    """How long an ion blinds the detector. Left out, as long as the brightest peak lasts."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.dead_time_channels is not None and self.pulses is None:
            raise ValueError("dead_time_channels needs pulses, the number of primary pulses")
        if isinstance(self.fwhm_channels, Curve) and min(self.fwhm_channels.value) <= 0:
            raise ValueError("every value of fwhm_channels must be above 0")
        return self


def _joint_by_default(settings: Any) -> Any:
    return {"method": "joint", **settings} if isinstance(settings, dict) else settings


PickSettings: TypeAlias = Annotated[
    JointSettings | OddsSettings | SnrSettings | WaveletSettings,
    Field(discriminator="method"),
    BeforeValidator(_joint_by_default),
]
"""The settings of any picker, told apart by `method`. Parse with `pydantic.TypeAdapter`."""
