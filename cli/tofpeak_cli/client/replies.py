"""The service's replies. Fields that a newer service adds are kept, as attributes."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field

from tofpeak.types.display.frames import CellQuantity, check_quantity, peak_frame, table_frame
from tofpeak.types.display.text import describe, describe_peaks

if TYPE_CHECKING:
    from pandas import DataFrame


class Reply(BaseModel):
    """Each field of the JSON is an attribute, listed here or not. `model_dump()` gives them all."""

    model_config = ConfigDict(frozen=True, extra="allow")

    def __repr__(self) -> str:
        return describe(type(self).__name__, self.__repr_args__())

    def __str__(self) -> str:
        return repr(self)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Stored(Reply):
    """Something that a project holds. A result also has the fields of its report."""

    id: str
    name: str
    created_at: datetime


class JobError(Reply):
    """Why a job failed."""

    cause: str
    """`input` and `limit` are the sender's to correct; any other is the service's."""
    detail: str
    """The cause and the remedy."""


class Job(Reply):
    """Work that the service was asked to do."""

    id: str
    name: str = ""
    kind: str
    """That of its spec, such as `ingest` or `align`."""
    status: str
    """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
    progress: float
    """The share of the work done, from 0 to 1."""
    result: dict[str, Any] | None
    """Set when the job has succeeded. What it holds depends on `kind`."""
    error: JobError | None
    """Set when the job has failed."""
    created_at: datetime
    replayed: bool = Field(False, exclude=True)
    """Whether the request that returned it was a repeat, and so started nothing."""

    @property
    def ended(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self.status in ("succeeded", "failed", "cancelled")

    @property
    def faults(self) -> list[str]:
        """All that went wrong, even in one part of a job that succeeded."""
        if self.error:
            return [self.error.detail]
        if self.status == "cancelled":
            return ["The job was cancelled."]
        failures = (self.result or {}).get("failures", [])
        return [f"{failure.get('name')}: {failure.get('reason')}" for failure in failures]


class Spectrum(Stored):
    """A stored spectrum, without its points."""

    metadata: dict[str, Any]
    """What the file says, and over it what callers have said."""
    centroided: bool
    """Whether the file held a list of peaks, and not a profile."""
    peak_list_id: str
    """The current peak list."""
    warnings: list[str]


class Peak(Reply):
    """One peak, with the fields of the library's `PeakList`. None is what cannot be known."""

    mz: float | None
    mz_sigma: float | None
    mz_calibration_sigma: float | None
    channel: float | None
    channel_sigma: float | None
    area: float | None
    area_sigma: float | None
    height: float | None
    height_sigma: float | None
    fwhm: float | None
    fwhm_sigma: float | None
    fwhm_channels: float | None
    fwhm_channels_sigma: float | None
    snr: float | None
    log_odds: float | None
    flags: list[str]


class PeakList(Reply):
    """The peaks of one spectrum, with the fields of a `PickReport`."""

    id: str
    name: str = ""
    spectrum_id: str
    items: list[Peak]
    """In order of flight time."""
    warnings: list[str]

    def __repr__(self) -> str:
        return describe_peaks([dict(peak) for peak in self.items], self.warnings)

    def to_pandas(self) -> "DataFrame":
        """A row for each peak, with any assignment in further columns."""
        measures = [name for name in Peak.model_fields if name != "flags"]
        return peak_frame([dict(peak) for peak in self.items], measures)


class Table(Stored):
    """Aligned spectra."""

    axis: str
    """`mz`, or `channel` if the spectra are uncalibrated."""
    master: list[dict[str, Any]]
    """The columns: each master peak's position, width and assignments."""
    items: list[dict[str, Any]]
    """The rows: each spectrum's `spectrum_id`, `name`, `metadata` and cells."""

    def to_pandas(self, quantity: CellQuantity = "value") -> "DataFrame":
        """One quantity, indexed by the spectra's names, with the master positions as columns."""
        check_quantity(quantity)
        cells, names = ([row[key] for row in self.items] for key in (quantity, "name"))
        positions = [peak[self.axis] for peak in self.master]
        return table_frame(cells, quantity, names, positions, self.axis)


class Thing(Reply):
    """Something stored, or once stored."""

    id: str
    kind: str
    """Such as `spectrum`, `peak_list` or `table`."""


class JobFeed(Reply):
    """Jobs, in the order in which they ended."""

    items: list[Job]
    next: str
    """The `cursor` of the next call. It never expires."""
    more: bool
    """Whether more items are waiting already."""


class DeletionFeed(Reply):
    """Things, in the order in which they were deleted."""

    items: list[Thing]
    """Each also has `deleted_at`, and a `cause`: `request` or `retention`."""
    next: str
    """The `cursor` of the next call."""
    more: bool
    """Whether more items are waiting already."""
