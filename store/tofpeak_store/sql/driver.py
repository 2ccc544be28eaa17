"""Use the database's driver directly, and still get SQLAlchemy's errors."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from sqlalchemy import Engine, Table, exc
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session
from sqlalchemy.pool import PoolProxiedConnection

from tofpeak_store.sql.statements import Fields, Statement

# A standby or a read-only database, and a transaction that the server has timed out. The driver
# calls these internal errors, but a new connection may well succeed.
_POSTGRES_REFUSALS = ("25006", "25P03", "25P04")


def run(session: Session, statement: Statement, **values: Any) -> list[Fields]:
    """Within the session's transaction. Rows that wait for a flush are not yet there."""
    connection = session.connection()
    with _driver_of(connection.engine, connection.connection) as driver:
        return statement.run_on(driver, connection.dialect, values)


def copy_rows(session: Session, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Insert numeric rows, in the table's column order, by the driver's fastest way."""
    connection = session.connection()
    target, types = _copy_target(table)
    with _driver_of(connection.engine, connection.connection) as driver:
        if connection.dialect.name == "sqlite":
            driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(types))})", rows)
            return
        with driver.cursor().copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)


@cache
def _copy_target(table: Table) -> tuple[str, list[str]]:
    names = {"INTEGER": "int4", "BIGINT": "int8", "DOUBLE": "float8"}
    types = [names[str(column.type)] for column in table.columns]
    return f"{table.name} ({', '.join(table.columns.keys())})", types


@contextmanager
def _driver_of(engine: Engine, pooled: PoolProxiedConnection) -> Iterator[Any]:
    """The driver's own connection, which is dropped if it breaks or may not write."""
    driver: Any = pooled.driver_connection
    try:
        with _as_sqlalchemy_error(engine):
            yield driver
    except exc.DBAPIError as error:
        if getattr(driver, "closed", False) or _is_refusal(error.orig):
            pooled.invalidate()
        raise


@contextmanager
def _as_sqlalchemy_error(engine: Engine) -> Iterator[None]:
    base = engine.dialect.loaded_dbapi.Error
    try:
        yield
    except base as error:
        if _is_refusal(error):
            raise exc.OperationalError(None, None, error) from error
        raise exc.DBAPIError.instance(None, None, error, base) from error


def _is_refusal(error: BaseException | None) -> bool:
    return getattr(error, "sqlstate", None) in _POSTGRES_REFUSALS


@contextmanager
def lone_connection(engine: Engine) -> Iterator[Any]:
    """The driver's own, on which each statement commits by itself."""
    with _as_sqlalchemy_error(engine):
        pooled = engine.raw_connection()
    try:
        with _driver_of(engine, pooled) as driver:
            if engine.dialect.name == "sqlite":
                yield driver
                return
            driver.autocommit = True
            try:
                yield driver
            finally:
                if not driver.closed:
                    driver.autocommit = False
    finally:
        pooled.close()


def refusal_as_outage(context: ExceptionContext) -> exc.OperationalError | None:
    """All connections are dropped too: after a failover the same name leads to the new primary."""
    error = context.original_exception
    if not _is_refusal(error):
        return None
    context.is_disconnect = True
    return exc.OperationalError(context.statement, None, error, hide_parameters=True)
