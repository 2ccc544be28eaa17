"""Transactions, on SQLite or Postgres."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import exc
from sqlalchemy.orm import Session

from tofpeak_store.sql import sqlite_turns
from tofpeak_store.sql.driver import lone_connection
from tofpeak_store.sql.engines import SQLITE_WAIT_SECONDS, connect
from tofpeak_store.sql.statements import Fields, Statement

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised when the database is away or busy, and the same work may succeed later."""

MOST_CONNECTIONS = 10  # to Postgres, of one process; they open on demand

_PROBES = {"sqlite": "SELECT 1", "postgresql": "UPDATE projects SET name = name WHERE false"}
_POSTGRES_DISK_FULL = "53100"
_POSTGRES_LIMITS = "54"  # the class of errors for a value or statement that is too large


class Database:
    def __init__(self, url: str, connections: int = MOST_CONNECTIONS) -> None:
        self.engine = connect(url, connections)
        self._writer = self.engine.execution_options(writing=True)
        self._reader = self.engine
        if self.engine.dialect.name == "postgresql":
            # There each statement has its own snapshot anyway, and this spares two round trips.
            self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """Rows that were loaded stay readable after the session ends."""
        with Session(self._reader) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction, committed at the end of the block or not at all."""
        with (
            self.turn_to_write(),
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session

    def read(self, statement: Statement, **values: Any) -> list[Fields]:
        """Outside any transaction."""
        with lone_connection(self.engine) as driver:
            return statement.run_on(driver, self.engine.dialect, values)

    def write(self, statement: Statement, **values: Any) -> list[Fields]:
        """As a transaction of its own."""
        with self.turn_to_write():
            return self.read(statement, **values)

    def turn_to_write(self) -> AbstractContextManager[None]:
        if self.engine.dialect.name == "sqlite" and (file := self.engine.url.database):
            return sqlite_turns.turn_to_write(Path(file), SQLITE_WAIT_SECONDS)
        return nullcontext()

    def check(self) -> None:
        """Raise one of `OUTAGES` unless the database would take a write."""
        with self.engine.connect() as connection:
            # Postgres refuses this on a read-only connection, though it matches no row.
            connection.exec_driver_sql(_PROBES[connection.dialect.name])

    def most_connections(self) -> int | None:
        """What the server allows to all its clients together. SQLite has no limit."""
        if self.engine.dialect.name == "sqlite":
            return None
        with self.engine.connect() as connection:
            return int(connection.exec_driver_sql("SHOW max_connections").scalar_one())

    def close(self) -> None:
        """Drop the open connections, which must not cross a fork. New ones open on demand."""
        self.engine.dispose()


def is_full(error: BaseException) -> bool:
    """Whether the database refused a write because its disk is full."""
    code, state = _codes(error)
    return code == sqlite3.SQLITE_FULL or state == _POSTGRES_DISK_FULL


def is_outage(error: BaseException) -> bool:
    """The drivers also count among `OUTAGES` some faults of a statement, which no wait mends."""
    code, state = _codes(error)
    lasting = code == sqlite3.SQLITE_ERROR or state.startswith(_POSTGRES_LIMITS)
    return isinstance(error, OUTAGES) and not lasting


def _codes(error: BaseException) -> tuple[int | None, str]:
    cause = getattr(error, "orig", None)
    return getattr(cause, "sqlite_errorcode", None), getattr(cause, "sqlstate", None) or ""
