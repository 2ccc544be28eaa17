"""Column types and expressions that behave alike on SQLite and Postgres."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import JSON, DateTime, Dialect, Double, Text, TypeDecorator
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from tofpeak_store.plain_data import plain_text


def now() -> datetime:
    return datetime.now(UTC)


class PlainText(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and plain_text(value)


class UtcTime(TypeDecorator[datetime]):
    """SQLite keeps no time zone, so every time goes in and comes out as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


class DatabaseClock(FunctionElement[float]):
    """Unix time by the database, the one clock that all workers agree on."""

    type = Double()
    inherit_cache = True


@compiles(DatabaseClock, "postgresql")
def _postgres_clock(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


@compiles(DatabaseClock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400)"


class JsonArray(FunctionElement[list[Any]]):
    """A column's values in one cell, which is quicker to fetch than a row for each."""

    type = JSON()
    inherit_cache = True


@compiles(JsonArray)
def _json_array(element: JsonArray, compiler: SQLCompiler, **options: Any) -> str:
    function = "json_group_array" if compiler.dialect.name == "sqlite" else "json_agg"
    return f"{function}({compiler.process(element.clauses, **options)})"
