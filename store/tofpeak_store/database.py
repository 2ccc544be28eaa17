"""Connections and transactions, on SQLite or Postgres."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from tofpeak_store.errors import SetupError
from tofpeak_store.plain_data import plain_json

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised when the database is away or busy, and the same work may succeed later."""

_SQLITE_WAIT_SECONDS = 60
_POSTGRES_DEFAULTS = {"connect_timeout": "5", "tcp_user_timeout": "20000"}


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _connect(url)
        self._writer = self.engine.execution_options(writing=True)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """Rows that were loaded stay readable after the session ends."""
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction, committed at the end of the block or not at all."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def check(self) -> None:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("SELECT 1")

    def close(self) -> None:
        """Drop the open connections, which must not cross a fork. New ones open on demand."""
        self.engine.dispose()


def copy_rows(session: Session, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Insert numeric rows, in the table's column order, by the driver's fastest way."""
    connection = session.connection()
    target = f"{table.name} ({', '.join(table.columns.keys())})"
    driver: Any = connection.connection.driver_connection
    try:
        if connection.dialect.name == "sqlite":
            slots = ", ".join("?" * len(table.columns))
            driver.executemany(f"INSERT INTO {target} VALUES ({slots})", rows)
            return
        with driver.cursor().copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            types = (column.type.compile(connection.dialect) for column in table.columns)
            copy.set_types([name.lower() for name in types])
            for row in rows:
                copy.write_row(row)
    except connection.dialect.loaded_dbapi.OperationalError as error:
        raise exc.OperationalError(target, None, error) from error


def _connect(address: str) -> Engine:
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() == "sqlite":
        return _connect_sqlite(url)
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise SetupError("TOFPEAK_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME")
    url = url.set(drivername="postgresql+psycopg", query=_POSTGRES_DEFAULTS | dict(url.query))
    return create_engine(
        url,
        json_serializer=plain_json,
        pool_pre_ping=True,
        hide_parameters=True,
        # A prepared statement settles on one plan, but a rare label and a common one need two.
        connect_args={"prepare_threshold": None},
    )


def _connect_sqlite(url: URL) -> Engine:
    options = {"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(
        url, json_serializer=plain_json, connect_args=options, hide_parameters=True
    )
    event.listen(engine, "connect", _set_pragmas)
    event.listen(engine, "begin", _begin)
    return engine


def _set_pragmas(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin(connection: Connection) -> None:
    """A writer takes SQLite's lock at once: one that read first would fail rather than wait."""
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
