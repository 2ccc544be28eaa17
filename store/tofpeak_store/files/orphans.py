"""Clear away the stored files that no row names, which a killed process or a lost commit leaves.

A complete upload is set aside, unless it is on record as deleted: after a restore it may be the
only copy.

A file is written before its row, so age alone must show that no row can still come. A file's id
says when it was begun. An upload is refused at half the age at which files are taken, and a running
job protects every file since its start. The other half allows for clocks that disagree.
"""

import logging
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice

from sqlalchemy import func, select

from tofpeak_store.deletion.record import deleted_among
from tofpeak_store.files import receipts
from tofpeak_store.files.storage import IRREPLACEABLE, UNCLAIMED
from tofpeak_store.ids import kind_of, time_of, with_kind
from tofpeak_store.settings import Settings
from tofpeak_store.sql.columns import now
from tofpeak_store.store import IDS_PER_QUERY, Store
from tofpeak_store.tables import JobRow, KeyRow, ResultRow, SpectrumRow, UploadRow

_OWNERS = (UploadRow, SpectrumRow, ResultRow)

log = logging.getLogger(__name__)


def longest_upload(settings: Settings) -> timedelta:
    return timedelta(seconds=settings.orphan_seconds / 2)


def collect_orphans(store: Store) -> list[str]:
    """Go through all of storage once, and return the ids of the files that were taken."""
    taken = []
    for id_ in unnamed(store, _begun_between(store, *_safe_period(store))):
        if kind_of(id_) not in IRREPLACEABLE or was_deleted(store, id_):
            store.storage.delete(id_)
            log.info("Deleted the file %s, which no row names", id_)
        elif store.storage.set_aside(id_):
            log.warning("Set aside the file %s, which no row names", id_)
        taken.append(id_)
    if waiting := sum(kind_of(id_) == UploadRow.noun for id_ in store.storage.list_ids(UNCLAIMED)):
        log.warning("%d uploads lie in %s. `tofpeak recover` takes them in.", waiting, UNCLAIMED)
    return taken


def unnamed(store: Store, ids: Iterable[str]) -> Iterator[str]:
    """Those of the files that have no row, or whose row has been deleted."""
    rest = iter(ids)
    while batch := sorted(islice(rest, IDS_PER_QUERY)):
        rows = [_row_of(id_) for id_ in batch]
        with store.database.reading() as session:
            queries = (select(table.id).where(table.id.in_(rows)) for table in _OWNERS)
            named = {id_ for query in queries for id_ in session.scalars(query)}
            named -= deleted_among(session, rows)
        yield from (id_ for id_, row in zip(batch, rows, strict=True) if row not in named)


def was_deleted(store: Store, id_: str) -> bool:
    with store.database.reading() as session:
        return bool(deleted_among(session, [_row_of(id_)]))


def _row_of(id_: str) -> str:
    """A receipt's row is that of its first upload."""
    return with_kind(id_, UploadRow.noun) if kind_of(id_) == receipts.KIND else id_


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
