"""The service's replies. Fields that a newer service adds are kept, as attributes."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Reply(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class JobError(Reply):
    cause: str
    """`input` and `limit` are the sender's to mend; any other is the service's."""
    detail: str


class Job(Reply):
    id: str
    kind: str
    status: str
    """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
    progress: float
    """The share of the work done, from 0 to 1."""
    result: dict[str, Any] | None
    """Set when the job has succeeded. What it holds depends on `kind`."""
    error: JobError | None
    created_at: datetime
    replayed: bool = Field(False, exclude=True)
    """Whether the request that returned it was a repeat, and so started nothing."""

    @property
    def ended(self) -> bool:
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


class Peak(Reply):
    """Each `*_sigma` is one standard deviation. None stands for what cannot be known."""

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
    id: str
    spectrum_id: str
    items: list[Peak]
    """In order of flight time."""
    warnings: list[str]
