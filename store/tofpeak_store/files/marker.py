"""Tie storage to its database, by one random id that is kept in both.

An unmounted share is an empty folder that takes files like any other. Without the marker, uploads
would be acknowledged onto the disk beneath it, and vanish when the share comes back.
"""

import math
import secrets
import time
from contextlib import suppress

from sqlalchemy import insert, select, update
from sqlalchemy.exc import IntegrityError

from tofpeak_store.database import Database
from tofpeak_store.errors import StorageOutage
from tofpeak_store.files.storage import Storage, place_of
from tofpeak_store.tables import UploadRow, storage_marker

PLACE = "tofpeak-storage-id"

_SAMPLE = 8  # uploads from either end of the database


class Marker:
    def __init__(self, database: Database, storage: Storage) -> None:
        self._database, self._storage = database, storage
        self._confirmed: str | None = None
        self._seen_at = -math.inf

    def verify(self) -> None:
        """Raise StorageOutage unless storage is the database's. The first call adopts it."""
        if time.monotonic() - self._seen_at < self._storage.trust_seconds:
            return
        found = self._read()
        if found is None or found != self._confirmed:
            self._confirmed = self._confirm(found)
        self._seen_at = time.monotonic()

    def _read(self) -> str | None:
        try:
            with self._storage.open_at(PLACE) as file:
                return file.read(100).decode("utf-8-sig", errors="replace").strip()
        except FileNotFoundError:
            return None

    def _confirm(self, found: str | None) -> str:
        expected, adopted = self._of_database()
        if not adopted and found != expected and self._may_adopt(is_marked=found is not None):
            if found:  # as when a backup from before markers is restored
                expected = found
            else:
                self._write(expected)
        if self._read() != expected:
            raise StorageOutage(
                f"Storage has {'the marker of another database' if found else 'no marker'}. "
                "Mount the share, or correct TOFPEAK_STORAGE_URL. If this is the right storage "
                f"after all, write {expected} into the file {PLACE} at its root."
            )
        if not adopted:
            with self._database.writing() as session:
                session.execute(update(storage_marker).values(id=expected, adopted=True))
        return expected

    def _of_database(self) -> tuple[str, bool]:
        """The id is saved before it goes to storage, so that a crash between does no harm."""
        query = select(storage_marker.c.id, storage_marker.c.adopted)
        while True:
            with self._database.reading() as session:
                if row := session.execute(query).first():
                    return row.id, row.adopted
            with suppress(IntegrityError), self._database.writing() as session:
                first = {"row": 1, "id": secrets.token_hex(16), "adopted": False}
                session.execute(insert(storage_marker), first)

    def _may_adopt(self, *, is_marked: bool) -> bool:
        """A database with uploads is known by them. A new one takes any unmarked storage."""
        stored = select(UploadRow.id).where(UploadRow.deleted_at.is_(None))
        ends = (UploadRow.id.asc(), UploadRow.id.desc())
        with self._database.reading() as session:
            queries = (stored.order_by(end).limit(_SAMPLE) for end in ends)
            samples = [session.scalars(query).all() for query in queries]
        # Both ends must show, since the disk beneath a share may hold some of the latest.
        held = (any(self._storage.exists_at(place_of(id_)) for id_ in ids) for ids in samples)
        return all(held) if samples[0] else not is_marked

    def _write(self, id_: str) -> None:
        draft = f"{PLACE}-{secrets.token_hex(8)}"  # several processes may start at once
        self._storage.save_at(draft, lambda stream: stream.write(f"{id_}\n".encode()))
        self._storage.move(draft, PLACE)
