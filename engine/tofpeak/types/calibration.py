"""A mass calibration: what is asked for, and what comes of it."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from tofpeak.types.base import Record
from tofpeak.types.pick_report import Curve
from tofpeak.types.reference_sets import REFERENCE_SETS, SetName

Transfer: TypeAlias = Literal["auto", "mz", "channel"]
"""What a spectrum shares with the calibrant: the m/z axis that it came with, or its channels."""


class Reference(Record):
    """An ion known to be in the spectrum, given by its m/z or by its formula."""

    mz: float | None = Field(None, gt=0, le=1e9)
    """The ion's true m/z."""
    formula: str | None = Field(None, min_length=1, max_length=200)
    """The ion with its charge, such as `C2H5+`, `PO3-`, `[41K]+` or `[Ca]2+`. `Ca++` is doubly
    charged too, but `Ca2+` is Ca₂⁺. Without a charge it is a singly charged ion with the
    polarity of the other formulas, or else positive, and gives a warning."""
    average: bool = False
    """Use the formula's average mass, for a peak whose isotopes are not resolved."""
    channel: float | None = None
    """Roughly where the peak is. A spectrum with no m/z axis needs this for two references."""

    @model_validator(mode="after")
    def _check_one_mass(self) -> Self:
        if (self.mz is None) == (self.formula is None):
            raise ValueError("a reference needs either mz or formula, and not both")
        return self

    def __str__(self) -> str:
        return self.formula or f"m/z {self.mz:.10g}"


def _expand_reference(given: Any) -> Any:
    if isinstance(given, str):
        try:
            return {"mz": float(given)}
        except ValueError:
            return {"formula": given}
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    return {"mz": given} if is_number else given


def _expand_set(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given not in REFERENCE_SETS:
        raise ValueError(f"give a list of ions, or one of the sets {', '.join(REFERENCE_SETS)}")
    return list(REFERENCE_SETS[given])


_References: TypeAlias = Annotated[
    list[
        Annotated[
            Reference,
            BeforeValidator(_expand_reference, json_schema_input_type=Reference | float | str),
        ]
    ],
    Field(min_length=2, max_length=200),
]


class CalibrationSettings(Record):
    """Which ions to calibrate on, how far to look for them, and which law to fit."""

    references: Annotated[_References, BeforeValidator(_expand_set)]
    """The known ions, or the name of a set of them, such as `sims-positive`. In a list, a bare
    number stands for `mz`, and a bare string for `formula`."""
    reference_set: SetName | None = None
    """Filled in when `references` is a name, which is then replaced by the set's ions."""
    quadratic: bool = False
    """Fit t = a√m + b + c·m, which takes three references, in place of t = a√m + b."""
    tolerance_ppm: float = Field(2500.0, gt=0, le=200_000)
    """How far off the spectrum's own m/z axis may be. One FWHM is added."""
    tolerance_channels: float | None = Field(None, gt=0)
    """How far off a reference's `channel` may be. Left out: 2% of the range that holds peaks. It
    replaces `tolerance_ppm` once any reference has a `channel`."""

    @model_validator(mode="before")
    @classmethod
    def _note_set(cls, given: Any) -> Any:
        name = given.get("references") if isinstance(given, dict) else None
        is_set = isinstance(name, str) and name in REFERENCE_SETS
        return given | {"reference_set": name} if is_set else given


def _expand_request(given: Any) -> Any:
    if given is False:
        return None
    return {"references": given} if isinstance(given, str | list) else given


CalibrationRequest: TypeAlias = Annotated[
    CalibrationSettings | None,
    BeforeValidator(
        _expand_request,
        json_schema_input_type=CalibrationSettings | SetName | _References | Literal[False] | None,
    ),
]
"""The settings of an optional step, or only their `references`. `false` is as null."""


class Coefficients(Record):
    """The law t = a√m + b + c·m, with t in the calibrant's channels and m the m/z."""

    a: float
    """Channels for each unit of √(m/z)."""
    b: float
    """The channel of an ion without mass."""
    c: float = 0.0
    """Channels for each unit of m/z; 0 unless the law is quadratic."""


class StatedAxis(Record):
    """The m/z axis that the calibrant came with, as flight time: t = `slope`·√m + `origin`."""

    slope: float = Field(gt=0)
    """Channels for each unit of √(m/z)."""
    origin: float
    """The channel of an ion without mass."""
    straight: bool
    """Whether that t is the channel itself. If not, the axis has a curvature of its own."""
    recalibrated: bool
    """Whether the axis came from an earlier calibration."""


class Residual(Record):
    """A reference, the peak that it was matched to, and how well the law fits there."""

    reference: Reference
    """As it was given."""
    mz: float
    """The reference's true m/z."""
    channel: float
    """The peak's apex."""
    calibrated_mz: float
    """The peak's m/z under the new law."""
    residual_ppm: float
    """Calibrated less true m/z."""
    counting_sigma_ppm: float | None
    """The peak's own position error; null for centroided data."""
    probability: float
    """How likely it is that this peak, and not another or none, is the reference."""


class Unmatched(Record):
    """A reference that took no part in the fit."""

    reference: Reference
    """As it was given."""
    mz: float
    """The reference's true m/z."""
    reason: str
    """Why it was left out."""


class Calibration(Record):
    """A law from flight time to m/z, with its uncertainty and the evidence for it."""

    settings: CalibrationSettings
    """The settings used, with automatic choices filled in."""
    coefficients: Coefficients
    """Of the fitted law."""
    covariance: list[list[float]] | None
    """Of (a, b, c). Null when centroids, which have no errors, leave no reference to spare."""
    scatter: Curve
    """The standard deviation of peaks about the law beyond their counting errors, in channels."""
    stated_axis: StatedAxis | None
    """Null when the calibrant had no m/z axis."""
    residuals: list[Residual]
    """One for each matched reference."""
    unmatched: list[Unmatched]
    """The other references."""
    rms_ppm: float
    """Root mean square of the residuals."""
    degrees_of_freedom: int
    """Matched references less fitted coefficients."""
    warnings: list[str]
    """What to know before trusting the result."""
