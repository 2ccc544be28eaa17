"""Connections and transactions, on SQLite or Postgres."""

import select
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session

from tofpeak_store import sqlite_turns
from tofpeak_store.errors import SetupError
from tofpeak_store.plain_data import plain_json

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised when the database is away or busy, and the same work may succeed later."""

MOST_CONNECTIONS = 10  # to Postgres, of one process; they open on demand

_SQLITE_WAIT_SECONDS = 60
_SQLITE_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",  # with NORMAL, a power cut can undo a commit
    "fullfsync = ON",  # on macOS a plain fsync stops at the drive's cache
    "foreign_keys = ON",
)
_POSTGRES_DEFAULTS = {
    "application_name": "tofpeak",
    "connect_timeout": "5",
    # Without these, a server that vanishes while it owes an answer is awaited for two hours.
    "keepalives_idle": "5",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}
# A standby or a read-only database, and a transaction that the server has timed out. The driver
# calls these internal errors, but a new connection may well succeed.
_POSTGRES_REFUSALS = ("25006", "25P03", "25P04")
_PROBES = {"sqlite": "SELECT 1", "postgresql": "UPDATE projects SET name = name WHERE false"}
_POSTGRES_DISK_FULL = "53100"
_POSTGRES_LIMITS = "54"  # the class of errors for a value or statement that is too large


class Database:
    def __init__(self, url: str, connections: int = MOST_CONNECTIONS) -> None:
        self.engine = _connect(url, connections)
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

    def turn_to_write(self) -> AbstractContextManager[None]:
        if self.engine.dialect.name == "sqlite" and (file := self.engine.url.database):
            return sqlite_turns.turn_to_write(Path(file), _SQLITE_WAIT_SECONDS)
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
    except connection.dialect.loaded_dbapi.Error as error:
        refused = getattr(error, "sqlstate", None) in _POSTGRES_REFUSALS
        if refused or isinstance(error, connection.dialect.loaded_dbapi.OperationalError):
            raise exc.OperationalError(target, None, error) from error
        raise


def _connect(address: str, connections: int) -> Engine:
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() == "sqlite":
        return _connect_sqlite(url)
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise SetupError("TOFPEAK_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME")
    url = url.set(drivername="postgresql+psycopg", query=_POSTGRES_DEFAULTS | dict(url.query))
    engine = create_engine(
        url,
        isolation_level="READ COMMITTED",  # what the locking assumes, whatever the server's default
        json_serializer=plain_json,
        pool_size=connections,
        max_overflow=0,
        pool_use_lifo=True,
        hide_parameters=True,
        # A prepared statement settles on one plan, but a rare label and a common one need two.
        connect_args={"prepare_threshold": None},
    )
    event.listen(engine, "connect", _commit_to_disk)
    event.listen(engine, "checkout", _replace_if_closed)
    event.listen(engine, "handle_error", _refusal_as_outage)
    return engine


def _refusal_as_outage(context: ExceptionContext) -> exc.OperationalError | None:
    """All connections are dropped too: after a failover the same name leads to the new primary."""
    error = context.original_exception
    if getattr(error, "sqlstate", None) not in _POSTGRES_REFUSALS:
        return None
    context.is_disconnect = True
    return exc.OperationalError(context.statement, None, error, hide_parameters=True)


def _replace_if_closed(connection: Any, *_: object) -> None:
    """An idle connection has something to read only if it has ended. A ping would cost more."""
    idle = select.poll()
    idle.register(connection.fileno(), select.POLLIN)
    if idle.poll(0):
        raise exc.DisconnectionError


def _commit_to_disk(connection: Any, _record: object) -> None:
    """With `synchronous_commit` off, a crash of the server would undo acknowledged uploads."""
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()


def _connect_sqlite(url: URL) -> Engine:
    options = {"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(
        url, json_serializer=plain_json, connect_args=options, hide_parameters=True
    )
    event.listen(engine, "connect", _set_pragmas)
    event.listen(engine, "begin", _begin)
    return engine


def _set_pragmas(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _begin(connection: Connection) -> None:
    """A writer takes SQLite's lock at once: one that read first would fail rather than wait."""
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
