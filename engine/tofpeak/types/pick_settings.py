"""How to pick peaks. Whatever is left out is found from the data."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from tofpeak.types.base import Record
from tofpeak.types.pick_report import Curve, LineShape, NoiseModel
from tofpeak.types.published_settings import OddsSettings, SnrSettings, WaveletSettings


class JointSettings(Record):
    """The default picker: overlapping peaks are fitted together, with a learnt line shape."""

    method: Literal["joint"] = "joint"
    """Selects this picker."""
    false_peaks: float | None = Field(None, ge=1e-9, le=1e4)
    """The expected number of false peaks from noise. Raise it to list weaker peaks. Left out, it
    is 0.2 plus one for every 50 peaks found."""
    noise: Literal["poisson", "analog"] | NoiseModel | None = None
    """The kind of noise, or its whole model."""
    fwhm_channels: Annotated[float, Field(gt=0)] | Curve | None = None
    """The typical width of a peak, in the units of `channel`: one number, or a curve."""
    fwhm_scatter: float | None = Field(None, ge=0.001, le=1)
    """The relative standard deviation of single peaks' widths about the typical one. Broadened
    peaks may still be wider."""
    line_shape: Literal["gaussian"] | LineShape | None = None
    """`gaussian`, or a table as a peak list reports it. Left out, it is learnt."""
    background: float | Curve | None = None
    """The intensity without peaks: one number, or a curve. Left out, it is estimated."""
    pulses: int | None = Field(None, ge=1, le=10**15)
    """The number of primary pulses. Given it, ion counts are corrected for detector dead time.
    The correction is that of Stephan, Zehnpfenning and Benninghoven (1994), with its binomial
    variance. Areas and the fit then lie above the raw spectrum. A file that says it is already
    corrected is left alone."""
    dead_time_channels: float | None = Field(None, gt=0)
    """How long an ion blinds the detector. Left out, 6 FWHM of the tallest peak."""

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
