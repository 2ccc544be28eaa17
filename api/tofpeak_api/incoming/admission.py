"""429, past a key's rate or a queue's backlog. A repeat of an accepted request is never refused."""

import math
import threading
from time import monotonic

from fastapi import HTTPException, Request

from tofpeak_store.job_state.job_statistics import count_queued
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow

_RECOUNT_SECONDS = 1
_BACKLOG_RETRY_SECONDS = 30


class RateLimit:
    """A token bucket for each key, which holds a minute's requests so that bursts pass."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def admit(self, request: Request, project: Project, key_id: str) -> None:
        if (seconds := self._take(key_id)) and not _is_repeat(request, project):
            raise _too_many(
                f"This key is past its rate of {self._per_minute:,} requests a minute. Slow down, "
                "or ask the operator to raise TOFPEAK_REQUESTS_PER_MINUTE.",
                seconds,
            )

    def _take(self, key_id: str) -> float:
        """0 if there was a token to take, and otherwise the seconds until there is."""
        with self._lock:
            now, per_second = monotonic(), self._per_minute / 60
            tokens, then = self._buckets.get(key_id, (self._per_minute, now))
            tokens = min(self._per_minute, tokens + (now - then) * per_second)
            self._buckets[key_id] = (tokens - 1 if tokens >= 1 else tokens, now)
        return max(0, 1 - tokens) / per_second


class BacklogLimit:
    """Counting a long queue is slow, so between counts it adds up what it lets in."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._queued: dict[str, int] = {}
        self._counted_at: dict[str, float] = {}

    def admit_at_once(self, queue: str) -> bool:
        """True if a recent count leaves room. If not, `admit` must decide, in a thread."""
        recent = monotonic() - self._counted_at.get(queue, -math.inf) < _RECOUNT_SECONDS
        if recent and self._queued[queue] < self._most:
            self._queued[queue] += 1
            return True
        return False

    def admit(self, request: Request, project: Project, queue: str) -> None:
        queued = count_queued(project.store.database, queue)
        self._queued[queue], self._counted_at[queue] = queued + 1, monotonic()
        if queued >= self._most and not _is_repeat(request, project):
            raise _too_many(
                f"{queued:,} jobs are waiting in the queue {queue}, which takes {self._most:,}. "
                "Nothing was stored: send the request again later.",
                _BACKLOG_RETRY_SECONDS,
            )


def _is_repeat(request: Request, project: Project) -> bool:
    key = request.headers.get("idempotency-key")
    if request.method != "POST" or not key:
        return False
    query = project.select(JobRow).with_only_columns(JobRow.id).where(JobRow.idempotency_key == key)
    with project.store.database.reading() as session:
        return session.scalar(query) is not None


def _too_many(detail: str, seconds: float) -> HTTPException:
    return HTTPException(429, detail, {"Retry-After": str(math.ceil(seconds))})
