"""Liveness and readiness. Neither needs a key."""

from collections.abc import Callable
from typing import Literal

from fastapi import APIRouter, Request, Response

from tofpeak_api.replies import Reply
from tofpeak_store import broker, database
from tofpeak_store.specs import QUEUES
from tofpeak_store.store import Store

router = APIRouter(tags=["health"])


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
def check_readiness(request: Request, response: Response) -> Readiness:
    """200 when a job would run now, else 503. Uploads need only the database and storage."""
    store: Store = request.app.state.store
    parts = {
        "database": _works(store.database.check),
        "storage": _works(store.storage.check),
        "broker": _works(store.broker.check),
    }
    parts["workers"] = parts["broker"] and _works(lambda: all(map(store.broker.has_worker, QUEUES)))
    if all(parts.values()):
        return Readiness(status="ok", **parts)
    response.status_code = 503
    return Readiness(status="unavailable", **parts)


def _works(check: Callable[[], bool | None]) -> bool:
    try:
        return check() is not False
    except (*database.OUTAGES, *broker.OUTAGES):
        return False
