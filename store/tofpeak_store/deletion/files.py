"""Remove the files of what has been deleted. Its entry says whether that is still to do."""

from collections.abc import Collection

from sqlalchemy import select, update

from tofpeak_store.deletion.relations import of_kind
from tofpeak_store.files.receipts import receipt_id
from tofpeak_store.sql.statements import one_of
from tofpeak_store.store import Store
from tofpeak_store.tables import deletions

_AT_ONCE = 1000


def remove_files(store: Store, ids: Collection[str]) -> None:
    """After the commit, so that no row ever names a missing file."""
    if not (owners := sorted(set(ids).difference(of_kind(ids, "job")))):
        return
    store.storage.delete_all([*map(receipt_id, of_kind(ids, "upload")), *owners])
    store.storage.guard()  # on a share that is not mounted, every file seems gone
    done = update(deletions).where(one_of(deletions.c.id, owners)).values(has_file=False)
    with store.database.writing() as session:
        session.execute(done)


def remove_leftovers(store: Store) -> None:
    """Finish what a crash or an outage has interrupted."""
    waiting = select(deletions.c.id).where(deletions.c.has_file).limit(_AT_ONCE)
    while True:
        with store.database.reading() as session:
            ids = session.scalars(waiting).all()
        if not ids:
            return
        remove_files(store, ids)
