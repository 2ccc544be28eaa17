"""An image divided into chemical regions: the settings, and the result."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Bools, Floats, Record
from tofpeak.types.errors import InputError


class SegmentSettings(Record):
    """How to divide an image. Whatever is left out is found from the data."""

    segments: int | None = Field(None, ge=1, le=20)
    """How many regions to find. Left out, as many as the data can tell apart, up to 8."""
    normalise: bool = True
    """Whether regions differ by composition only, so that topography and shading are ignored. If
    false, they may also differ in total intensity alone."""
    voids: bool = True
    """Whether areas that give under a fifth of the ions of the rest, such as pores or bare
    substrate, are set apart whatever their composition."""


class Marker(Record):
    """A peak that is stronger in a region than elsewhere."""

    channel: float
    """Where the peak lies."""
    mz: float | None
    """Null on an uncalibrated axis."""
    share: float
    """Of the region's intensity. Without `normalise`, the mean intensity of a pixel."""
    share_elsewhere: float
    """The same in all other regions together."""
    t_statistic: float
    """Their difference over its standard error. It ranks the peaks but is no test, because the
    regions were drawn from the same data."""


class Region(Record):
    """One segment. It need not be connected."""

    pixels: int
    """How many it has."""
    intensity: float
    """The sum over its pixels."""
    confidence: float
    """The mean over its pixels."""
    markers: list[Marker]
    """Up to 10, the clearest first."""


class SegmentReport(Record):
    """How an image was divided, and into what."""

    settings: SegmentSettings
    """The settings used, with automatic choices filled in."""
    pixel_size: tuple[float, float] | None = None
    """The image's, along x and y in µm."""
    noise: Literal["poisson", "analog"]
    """`poisson`: counting noise. `analog`: each region's own scatter, as for bright counts too."""
    smoothness: float
    """The log odds that each neighbouring pixel adds to its own region, estimated from the data.
    Near 0, regions are scattered pixels."""
    regions: list[Region]
    """The largest first. A pixel's label is its region's place here, counted from 0."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(ArrayResult):
    """An image divided into regions of like composition."""

    report: SegmentReport
    """The regions and their marker peaks."""
    labels: NDArray[np.int8]
    """Each pixel's region, counted from 0, as [y, x]; −1 where absent."""
    confidence: Floats
    """The probability of that label under the model; NaN where absent."""

    def mask(self, segment: int) -> Bools:
        """The pixels of one region, as `Image.region_spectrum` takes them."""
        if not 0 <= segment < (count := len(self.report.regions)):
            raise InputError(f"there are {count} segments, counted from 0; choose one of them")
        return np.asarray(self.labels == segment)
