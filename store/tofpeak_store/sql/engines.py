"""Connections to SQLite or Postgres, set up so that a commit is durable."""

import select
import sqlite3
import sys
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from tofpeak_store.errors import SetupError
from tofpeak_store.plain_data import parsed_json, plain_json
from tofpeak_store.sql.driver import refusal_as_outage

SQLITE_WAIT_SECONDS = 60
_SQLITE_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",  # with NORMAL, a power cut can undo a commit
    "fullfsync = ON",  # on macOS a plain fsync stops at the drive's cache
    "foreign_keys = ON",
)
_JSON: dict[str, Any] = {"json_serializer": plain_json, "json_deserializer": parsed_json}
_POSTGRES_DEFAULTS = {
    "application_name": "tofpeak",
    "connect_timeout": "5",
    # Without these, a server that vanishes while it owes an answer is awaited for two hours.
    "keepalives_idle": "5",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}


def connect(address: str, connections: int) -> Engine:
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
        **_JSON,
        pool_size=connections,
        max_overflow=0,
        pool_use_lifo=True,
        hide_parameters=True,
        # Only a `Statement` is prepared. A search would settle on one plan, but a rare label and a
        # common one need two.
        connect_args={"prepare_threshold": sys.maxsize},
    )
    event.listen(engine, "connect", _commit_to_disk)
    event.listen(engine, "connect", _plan_for_short_queries)
    event.listen(engine, "checkout", _replace_if_closed)
    event.listen(engine, "handle_error", refusal_as_outage)
    return engine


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


def _plan_for_short_queries(connection: Any, _record: object) -> None:
    """To compile a query, or to start parallel workers, takes longer than to fill a page."""
    connection.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
    connection.commit()


def _connect_sqlite(url: URL) -> Engine:
    options = {"timeout": SQLITE_WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(url, **_JSON, connect_args=options, hide_parameters=True)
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
