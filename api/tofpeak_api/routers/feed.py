"""Finished jobs, for a poller that must miss none."""

from typing import Annotated

from fastapi import APIRouter, Query

from tofpeak_api.auth import Readable
from tofpeak_api.job_reply import Job
from tofpeak_api.replies import PageQuery, Reply
from tofpeak_store.job_state import feed

router = APIRouter(tags=["jobs"])


class Feed(Reply):
    items: list[Job]
    next: str
    """Keep this, and pass it as `cursor` next time. It is never null and never expires."""
    more: bool
    """Whether more jobs are waiting already."""


@router.get("/feed")
def read_feed(project: Readable, query: Annotated[PageQuery, Query()]) -> Feed:
    """Every job that has succeeded, failed or been cancelled, once, in an order that never changes.

    Without a `cursor` it starts at the project's first job.
    """
    cursor = query.cursor or feed.START
    rows = feed.read_feed(project, cursor, query.limit + 1)
    items = [Job.model_validate(row) for row in rows[: query.limit]]
    return Feed(items=items, next=items[-1].id if items else cursor, more=len(rows) > query.limit)
