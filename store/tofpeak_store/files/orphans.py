"""Delete the stored files that no row names, which a killed process or a lost commit leaves.

A file is written before its row, so age alone must show that no row can still come. A file's id
says when it was begun. An upload is refused at half the age at which files are taken, and a running
job protects every file since its start. The other half allows for clocks that disagree.
"""

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from sqlalchemy import func, select

from tofpeak_store.columns import now
from tofpeak_store.ids import time_of
from tofpeak_store.settings import Settings
from tofpeak_store.store import IDS_PER_QUERY, Store
from tofpeak_store.tables import JobRow, KeyRow, ResultRow, SpectrumRow, UploadRow

_OWNERS = (UploadRow, SpectrumRow, ResultRow)

log = logging.getLogger(__name__)


def longest_upload(settings: Settings) -> timedelta:
    return timedelta(seconds=settings.orphan_seconds / 2)


def collect_orphans(store: Store) -> list[str]:
    """Go through all of storage once, and return the ids of the files that were deleted."""
    candidates, deleted = _begun_between(store, *_safe_period(store)), []
    while batch := set(islice(candidates, IDS_PER_QUERY)):
        for id_ in sorted(_unnamed(store, batch)):
            store.storage.delete(id_)
            log.info("Deleted the file %s, which no row names", id_)
            deleted.append(id_)
    return deleted


def _safe_period(store: Store) -> tuple[datetime, datetime]:
    """Files older than the first key are another database's: one that was lost, or mistaken."""
    end = now() - timedelta(seconds=store.settings.orphan_seconds)
    running = select(func.min(JobRow.started_at)).where(JobRow.status == "running")
    with store.database.reading() as session:
        if started := session.scalar(running):
            end = min(end, started - longest_upload(store.settings))
        return session.scalar(select(func.min(KeyRow.created_at))) or end, end


def _begun_between(store: Store, start: datetime, end: datetime) -> Iterator[str]:
    return (id_ for id_ in store.storage.list_ids() if start < time_of(id_) < end)


def _unnamed(store: Store, ids: set[str]) -> set[str]:
    with store.database.reading() as session:
        for table in _OWNERS:
            ids = ids - set(session.scalars(select(table.id).where(table.id.in_(ids))))
    return ids
