"""Shapes that many routes answer with."""

from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from tofpeak.types.assignment import Assignment
from tofpeak.types.base import Record
from tofpeak_store.tables import ResultRow

Item = TypeVar("Item")


class Reply(BaseModel):
    """Can be filled from the attributes of a row."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


WITHOUT_SOURCE: dict[str, Any] = {"use_attribute_docstrings": False}
"""For a model that is made at run time. Pydantic takes 15 ms to look for each one's docstrings."""


class Page(Reply, Generic[Item], **WITHOUT_SOURCE):
    items: list[Item]
    next: Annotated[
        str | None,
        Field(description="Pass this as `cursor` to get the next page. Null on the last one."),
    ]


class PageQuery(Record):
    """An unknown parameter is refused: a misspelt filter must not return everything."""

    cursor: str | None = Field(None, max_length=200)
    """The `next` of the page before."""
    limit: int = Field(100, ge=1, le=1000)


class Upload(Reply):
    id: str
    name: str
    """At first, `filename`."""
    filename: str
    """As it was sent. It never changes."""
    size: int
    """In bytes."""
    sha256: str
    created_at: datetime
    job_id: str | None
    """The job that it was sent with."""


class Peak(Reply):
    """Each `*_sigma` is one standard deviation. Null stands for what cannot be known."""

    mz: float | None
    """The apex, in m/z. Null on an uncalibrated axis."""
    mz_sigma: float | None
    """From noise alone, in m/z."""
    mz_calibration_sigma: float | None
    """What a calibration adds, in m/z. It is not part of `mz_sigma`."""
    channel: float | None
    """The apex, in the file's own numbering where it has one."""
    channel_sigma: float | None
    """In the units of `channel`."""
    area: float | None
    """The sum of the intensities above background, over channels."""
    area_sigma: float | None
    """In the spectrum's unit of intensity, as `area` is."""
    height: float | None
    """The intensity above background at the apex."""
    height_sigma: float | None
    """In the spectrum's unit of intensity, as `height` is."""
    fwhm: float | None
    """The full width at half maximum, in m/z."""
    fwhm_sigma: float | None
    """In m/z."""
    fwhm_channels: float | None
    """The same width, in the units of `channel`."""
    fwhm_channels_sigma: float | None
    """In the units of `channel`."""
    snr: float | None
    """The ratio of signal to noise."""
    log_odds: float | None
    """The natural logarithm of the odds that the peak is real."""
    flags: list[str]
    """Reasons to look twice, such as `overlap`, `poor_fit`, `clipped` and `edge`."""


class AssignedPeak(Peak):
    """A peak of a list that an `assign` job made."""

    charge: int | None
    """With its sign. Null unless a formula or an isotope cluster shows it."""
    isotope_of: int | None
    """The index in `items` of this ion's monoisotopic peak. Null for that peak itself."""
    assignments: list[Assignment]
    """Best first. What their probabilities lack of 1 is that of any other ion."""


class Provenance(Reply):
    """What every result says of its origin. A result's reply joins this with its report."""

    id: str
    name: str
    job_id: str
    created_at: datetime
    inputs: list[str]
    """The ids of what it was made from."""
    seed: int | None
    """Null where nothing is random."""
    software_version: str


def result_fields(row: ResultRow) -> dict[str, Any]:
    """Of as much of the row as was loaded."""
    loaded = vars(row)
    own = {n: loaded[n] for n in (*Provenance.model_fields, "settings", "warnings") if n in loaded}
    return dict(loaded.get("report") or row.summary or {}) | own
