"""Time shifts across a surface: the settings that remove them, and what was found."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Floats, Record
from tofpeak.types.imaging.image import Rectangle


class Window(Record):
    """A range of the spectrum that holds one ion's peak in every pixel."""

    low: float
    """Its start: m/z, or channel if the image is uncalibrated."""
    high: float
    """Its end, likewise."""


class SharpenSettings(Record):
    """How to find the shifts. Whatever is left out is found from the data."""

    method: Literal["tiles", "regions"] = "tiles"
    """`tiles`: a smooth map from the reference ions' medians, scaled by √m. `regions`: for each
    region a straight line in flight time, through the shifts of the peaks that regions share."""
    references: list[Window] | None = Field(None, min_length=1, max_length=32)
    """The ions to measure shifts on. Left out, bright ions whose shifts other ions confirm."""
    tile_size: int | None = Field(None, ge=1, le=4096)
    """The side, in pixels, of the finest tile; for `regions`, of the squares that serve as
    regions if none are given."""
    regions: list[Rectangle] | None = Field(None, min_length=1, max_length=1024)
    """For `regions`. Later ones lie on top, and pixels outside all of them form one more."""
    seed: int = Field(0, ge=0)
    """Seeds the rounding of shifts to whole channels, and the widths' uncertainties."""

    @model_validator(mode="after")
    def _check_regions(self) -> Self:
        if self.regions and self.method != "regions":
            raise ValueError("`regions` needs `method: regions`")
        return self


class PeakWidth(Record):
    """One peak of the total spectrum, measured without a model."""

    channel: float
    """Midway between the outermost crossings of half its height."""
    mz: float | None
    """The same in m/z. Null on an uncalibrated axis."""
    fwhm_channels: float
    """The distance between those crossings."""
    fwhm_channels_sigma: float
    """Its standard deviation from counting noise."""
    fwhm: float | None
    """The same distance in m/z."""
    maxima: int
    """How many distinct maxima it has: more than 1 if it is split."""


class SharpenedPeak(Record):
    """One of the main peaks, before and after."""

    window: Window
    """Where it was measured."""
    intensity: float
    """The sum over that window."""
    reference: bool
    """Whether shifts were measured on it. The others are an independent check."""
    before: PeakWidth
    """Its width in the original image."""
    after: PeakWidth
    """Its width in the sharpened one."""
    narrowing: float
    """The width before over the width after."""


class SharpenReport(Record):
    """What sharpening found and achieved."""

    settings: SharpenSettings
    """The settings used, with automatic choices filled in."""
    corrected: bool
    """False if no shift stood above the noise: the image is then unchanged."""
    shift_channel: float
    """The channel at which the shift map is stated: that of the first reference ion."""
    shift_rms: float
    """The spread of the shift map over the ions, in channels."""
    peaks: list[SharpenedPeak]
    """The main peaks in order of flight time."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Sharpening(ArrayResult):
    """The flight-time shift of each pixel, as maps [y, x] with NaN where absent."""

    report: SharpenReport
    """The peak widths before and after."""
    shift: Floats
    """How late the pixel's ions were, in channels, at `report.shift_channel`."""
    slope: Floats
    """The shift's growth with flight time, as a ratio of times. The pixel's m/z were too high by
    about twice this fraction."""
