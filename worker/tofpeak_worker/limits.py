"""The time and memory that one job may take."""

import time

import psutil

from tofpeak_store.job_state.jobs import JobError
from tofpeak_store.settings import Settings
from tofpeak_worker.resources import usable_memory

_MACHINE_BYTES = usable_memory()
_SHARE_OF_MACHINE = 0.75  # leaves room to end the job with a reason before the kernel ends it


class Limits:
    def __init__(self, settings: Settings) -> None:
        self._seconds, self._started = settings.job_seconds, time.monotonic()
        self._bytes = settings.job_memory_bytes or _SHARE_OF_MACHINE * _MACHINE_BYTES

    def breach(self) -> JobError | None:
        if time.monotonic() - self._started > self._seconds:
            detail = _passed(f"time limit of {self._seconds:g} s", "JOB_SECONDS")
            return JobError(cause="timeout", detail=detail)
        if _bytes_held() > self._bytes:
            detail = _passed(f"memory limit of {self._bytes / 2**20:,.0f} MiB", "JOB_MEMORY_BYTES")
            return JobError(cause="memory", detail=detail)
        return None


def _passed(limit: str, setting: str) -> str:
    return (
        f"The job passed its {limit}. "
        f"Split the work, or ask the operator to raise TOFPEAK_{setting}."
    )


def _bytes_held() -> int:
    """Mapped files do not count, where the system tells: the kernel can drop their pages."""
    memory = psutil.Process().memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))
