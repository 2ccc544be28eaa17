"""Finished jobs and deletions, for a poller that must miss none."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query

from tofpeak_api.incoming.auth import Readable
from tofpeak_api.outgoing.job_reply import Job
from tofpeak_api.outgoing.replies import PageQuery, Reply
from tofpeak_store.deletion import record
from tofpeak_store.deletion.outcomes import Deleted
from tofpeak_store.deletion.planning import Cause
from tofpeak_store.ids import kind_of
from tofpeak_store.job_state import feed

router = APIRouter()


class Feed(Reply):
    items: list[Job]
    next: str
    """Keep this, and pass it as `cursor` next time. It is never null and never expires."""
    more: bool
    """Whether more jobs are waiting already."""


class DeletionEntry(Deleted):
    deleted_at: datetime
    cause: Cause
    """`retention` if it grew older than the operator wants kept."""


class DeletionFeed(Reply):
    items: list[DeletionEntry]
    next: str
    """Keep this, and pass it as `cursor` next time. It is never null and never expires."""
    more: bool
    """Whether more deletions are waiting already."""


@router.get("/feed", tags=["jobs"])
def read_feed(project: Readable, query: Annotated[PageQuery, Query()]) -> Feed:
    """Every job that has succeeded, failed or been cancelled, once, in an order that never changes.

    Without a `cursor` it starts at the project's first job. Deleted jobs are left out.
    """
    rows = feed.read_feed(project, query.cursor or record.START, query.limit + 1)
    return Feed(**_page([Job.model_validate(row) for row in rows], query))


@router.get("/deletions", tags=["jobs"])
def read_deletions(project: Readable, query: Annotated[PageQuery, Query()]) -> DeletionFeed:
    """Everything that was deleted or has expired, once, in an order that never changes.

    What went with a thing, such as a spectrum's peak lists, has entries of its own.
    """
    rows = record.read_deletions(project, query.cursor or record.START, query.limit + 1)
    items = [DeletionEntry(**row._mapping, kind=kind_of(row.id)) for row in rows]
    return DeletionFeed(**_page(items, query))


def _page(items: Sequence[Job | DeletionEntry], query: PageQuery) -> dict[str, Any]:
    shown = items[: query.limit]
    cursor = shown[-1].id if shown else query.cursor or record.START
    return {"items": shown, "next": cursor, "more": len(items) > query.limit}
