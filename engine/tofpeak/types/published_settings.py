"""Settings of the published pickers. Whatever is left out is found from the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from tofpeak.types.base import Record
from tofpeak.types.pick_report import Curve


class _WidthSettings(Record):
    fwhm_channels: PositiveFloat | Curve | None = None
    """The FWHM of a peak, in the units of `channel`: one number, or a curve along the record.
    Left out, it is measured on the peaks that stand 8 standard deviations above their
    surroundings."""
    fwhm_scatter: float | None = Field(None, gt=0, le=1)
    """Relative standard deviation of single peaks' widths about `fwhm_channels`. Left out, it is
    measured, or else 0.1. With `odds` and `snr` it enters every uncertainty."""

    @field_validator("fwhm_channels")
    @classmethod
    def _check_widths(cls, width: float | Curve | None) -> float | Curve | None:
        if isinstance(width, Curve) and min(width.value) <= 0:
            raise ValueError("every width of the curve must be above 0")
        return width


class OddsSettings(_WidthSettings):
    """Chen's picker: the odds of a peak against a flat signal, in a sliding window of one FWHM."""

    method: Literal["odds"] = "odds"
    """Selects this picker."""
    noise: Literal["poisson", "gaussian"] | None = None
    """`poisson` for counted ions, `gaussian` for anything else."""
    line_shape: Literal["flight_time", "gaussian"] | None = None
    """`flight_time` is Chen's skewed shape. Left out, the likelier for the bright peaks is used."""
    resolution: PositiveFloat | None = None
    """Chen's R, flight time over FWHM, which is twice m/Δm. An alternative to `fwhm_channels`."""
    significance: float = Field(4.0, ge=0.5, le=20)
    """How many standard deviations a peak's odds must lie above those of a flat signal."""
    dark_counts: float | None = Field(None, ge=0)
    """Ions a point where there is no peak. Used with Poisson noise only. Left out, it is
    measured in the last quarter of the spectrum."""
    resolution_factors: list[Annotated[float, Field(ge=0.1, le=10)]] = Field(
        [1.0], min_length=1, max_length=10
    )
    """Pick at each of these multiples of the resolution and keep each peak's best fit (Spencer)."""
    remove_tail_peaks: bool = False
    """Drop a peak that follows one five times as high by less than five FWHM (Spencer)."""

    @model_validator(mode="after")
    def _check_one_width(self) -> Self:
        if self.resolution is not None and self.fwhm_channels is not None:
            raise ValueError("give either resolution or fwhm_channels, not both")
        return self


class SnrSettings(_WidthSettings):
    """Si's picker for analog spectra: a window's S/N against a local threshold."""

    method: Literal["snr"] = "snr"
    """Selects this picker."""
    noise_level: PositiveFloat | None = None
    """Standard deviation of the intensity where there is no peak."""
    threshold_factor: float = Field(1.0, gt=0, le=1000)
    """Multiplies Si's local threshold. At 1 some noise peaks pass, and at 2 few do."""
    threshold_window_fwhm: float = Field(100.0, ge=20, le=1e6)
    """Length of the window that sets the local threshold, in FWHM."""
    baseline_window_fwhm: float = Field(10.0, ge=2, le=1e6)
    """Length of the moving average that smooths the baseline, in FWHM."""


class WaveletSettings(_WidthSettings):
    """Moore's picker: maxima of a wavelet transform, and shoulders, fitted with Gaussians."""

    method: Literal["wavelet"] = "wavelet"
    """Selects this picker."""
    min_snr: float = Field(5.0, ge=2, le=1e6)
    """How many standard deviations of noise a wavelet maximum or a shoulder must reach."""
    shoulders: bool = True
    """Whether to look for shoulders in the first derivative."""
