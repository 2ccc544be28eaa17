"""Liveness and readiness. Neither needs a key."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Literal, TypeAlias

from fastapi import APIRouter, Request, Response

from tofpeak_api.outgoing.replies import Reply
from tofpeak_store import database
from tofpeak_store.job_state import broker
from tofpeak_store.specs import QUEUES
from tofpeak_store.store import Store

router = APIRouter(tags=["health"])

_Check: TypeAlias = Callable[[], bool | None]

_PATIENCE_SECONDS = 3


class Liveness(Reply):
    status: Literal["ok"] = "ok"


class Readiness(Reply):
    status: Literal["ok", "unavailable"]
    database: bool
    storage: bool
    broker: bool
    workers: bool
    """Whether every queue has a worker that has finished compiling."""


@router.get("/healthz")
async def check_liveness() -> Liveness:
    """200 while the process answers."""
    return Liveness()


@router.get("/readyz", responses={503: {"model": Readiness}})
async def check_readiness(request: Request, response: Response) -> Readiness:
    """200 when a job would run now, else 503. Uploads need only the database and storage."""
    store: Store = request.app.state.store
    checks: dict[str, _Check] = {
        "database": store.database.check,
        "storage": store.storage.check,
        "broker": store.broker.check,
        "workers": lambda: all(map(store.broker.has_worker, QUEUES)),
    }
    parts = await request.app.state.probes.run(checks)
    if all(parts.values()):
        return Readiness(status="ok", **parts)
    response.status_code = 503
    return Readiness(status="unavailable", **parts)


class Probes:
    """A part that hangs counts as away, and holds one thread however often it is asked about."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(thread_name_prefix="probe")
        self._latest: dict[str, Future[bool]] = {}

    async def run(self, checks: Mapping[str, _Check]) -> dict[str, bool]:
        for name, check in checks.items():
            if name not in self._latest or self._latest[name].done():
                self._latest[name] = self._threads.submit(_works, check)
        probes = {name: asyncio.wrap_future(self._latest[name]) for name in checks}
        await asyncio.wait(probes.values(), timeout=_PATIENCE_SECONDS)
        return {name: probe.done() and probe.result() for name, probe in probes.items()}


def _works(check: _Check) -> bool:
    try:
        return check() is not False
    except (*database.OUTAGES, *broker.OUTAGES):
        return False
