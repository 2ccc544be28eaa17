"""An image reduced to its peaks: the settings, and what was kept."""

from typing import Literal

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak.types.pick_report import NoiseModel
from tofpeak.types.pick_settings import JointSettings, PickSettings


class SeparateSettings(Record):
    """How to share each pixel's ions among the peaks of the total spectrum."""

    method: Literal["likelihood", "overlap_rule"] = "likelihood"
    """`likelihood`: Poisson unmixing with a spatial prior or, on a baseline, a weighted fit of
    each pixel. It subtracts the background, and works where different ions share pixels.
    `overlap_rule`: Moore's rule, which gives all of a pixel's overlapping signal to one peak."""
    pick: PickSettings = Field(default_factory=JointSettings)
    """How to pick the total spectrum."""
    prior_ions: float = Field(10.0, gt=0, le=1e6)
    """For `likelihood`: the weight of a pixel's neighbourhood, as a number of its own ions."""
    margin: float = Field(0.2, ge=0, lt=1)
    """For `overlap_rule`: the lead, as a share of the larger signal, that decides a pixel."""


class SeparatedPeak(Record):
    """One channel of the reduced image."""

    channel: float
    """The apex in the original image."""
    mz: float | None
    """Null on an uncalibrated axis."""
    fwhm_channels: float
    """The width in the original image."""
    intensity: float
    """The sum over all pixels."""
    intensity_sigma: float | None
    """The standard deviation of the peak's area in the total spectrum."""
    contested: float
    """Its overlap with other peaks: the fraction of it that the spectrum alone would assign to
    them."""


class SeparateReport(Record):
    """What the reduction kept."""

    settings: SeparateSettings
    """The settings used, with automatic choices filled in."""
    compression: float
    """1 − peaks / channels: how much smaller the dense cube has become."""
    sparse_compression: float
    """The same for the entries that are stored. Lone ions do not merge, so this is far lower."""
    signal_kept: float
    """The share of the total intensity that went to a peak. The rest was background."""
    peaks: list[SeparatedPeak]
    """In the order of the reduced image's channels."""
    baseline_fitted: bool = False
    """Whether each pixel was fitted with a baseline of its own. Values may then be negative."""
    noise: NoiseModel | None = None
    """That of the total spectrum, which weighs the channels where a baseline is fitted."""
    warnings: list[str] = Field(default_factory=list)
    """What to know before trusting the result."""
