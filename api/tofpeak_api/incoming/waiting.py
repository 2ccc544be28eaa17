"""`Prefer: wait`. A waiting request is a future: it holds no thread and no connection."""

import asyncio
import re
from contextlib import suppress
from time import monotonic

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from tofpeak_store import database
from tofpeak_store.database import Database
from tofpeak_store.job_state import jobs
from tofpeak_store.tables import JobRow

MAX_WAIT_SECONDS = 120

_PREFERENCE = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)
# Polls are spaced, within these bounds, by a tenth of the time since a request last came. A busy
# service polls less: the pause is also at least five times what the last poll took.
_POLL_SECONDS = (0.02, 0.2)


def seconds_to_wait(request: Request) -> float:
    """Several `Prefer` headers mean the same as one, with their values joined (RFC 7240)."""
    match = _PREFERENCE.search(",".join(request.headers.getlist("prefer")))
    return min(float(match[1]), MAX_WAIT_SECONDS) if match else 0


class JobWatcher:
    """Asks the database, in one query for all waiting requests, which of their jobs have ended."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: dict[asyncio.Future[JobRow | None], str] = {}
        self._poller: asyncio.Task[None] | None = None
        self._last_arrival = 0.0
        self._closed = False

    async def wait(self, job_id: str, seconds: float) -> JobRow | None:
        """The job as soon as it has ended, or None if the time runs out first."""
        if self._closed:
            return None
        ended: asyncio.Future[JobRow | None] = asyncio.get_running_loop().create_future()
        self._waiting[ended], self._last_arrival = job_id, monotonic()
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                return await asyncio.wait_for(ended, seconds)
            return None
        finally:
            del self._waiting[ended]

    def close(self) -> None:
        """Let every waiting request go with its job as it stands, so that the server can stop."""
        self._closed = True
        for future in self._waiting:
            if not future.done():
                future.set_result(None)

    async def _poll(self) -> None:
        (shortest, longest), took = _POLL_SECONDS, 0.0
        while True:
            pause = max((monotonic() - self._last_arrival) / 10, took * 5, shortest)
            await asyncio.sleep(min(pause, longest))
            if not self._waiting:
                return
            started = monotonic()
            with suppress(*database.OUTAGES):
                await self._wake_ended()
            took = monotonic() - started

    async def _wake_ended(self) -> None:
        rows = await run_in_threadpool(jobs.ended_among, self._database, {*self._waiting.values()})
        ended = {row.id: row for row in rows}
        for future, job_id in self._waiting.items():
            if job_id in ended and not future.done():
                future.set_result(ended[job_id])
