"""Statements of a fixed shape, compiled once and then run on the driver itself.

Every spectrum takes the same dozen or so. Building each anew and running it through the ORM cost
several times what the database spent on it. All other queries are written in the usual way.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Dialect,
    Select,
    TableValuedAlias,
    bindparam,
    cast,
    select,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement, GenericFunction

Fields: TypeAlias = dict[str, Any]

_Converter: TypeAlias = Callable[[Any], Any] | None


class Statement:
    """Its values are named by `bindparam`. Columns convert them as they do for any other query."""

    def __init__(self, clause: Any) -> None:
        """Give a function of the dialect's name where the two databases need different clauses."""
        self._clause = clause
        self._compiled: dict[str, _Compiled] = {}

    def run_on(self, driver: Any, dialect: Dialect, values: Mapping[str, Any]) -> list[Fields]:
        if dialect.name not in self._compiled:
            clause = self._clause(dialect.name) if callable(self._clause) else self._clause
            self._compiled[dialect.name] = _Compiled(clause, dialect)
        return self._compiled[dialect.name].run(driver, values)


class _Compiled:
    def __init__(self, clause: Any, dialect: Dialect) -> None:
        compiled: SQLCompiler = clause.compile(dialect=dialect)
        self._dialect, self._sql, self._order = dialect, compiled.string, compiled.positiontup
        self._binds = [
            (name, bind, bind.type.dialect_impl(dialect).bind_processor(dialect))
            for bind, name in compiled.bind_names.items()
        ]
        self._columns = list(clause.exported_columns.items())
        self._readers: list[tuple[str, _Converter]] | None = None

    def run(self, driver: Any, values: Mapping[str, Any]) -> list[Fields]:
        given = {
            name: _converted(convert, values[name] if bind.required else bind.value)
            for name, bind, convert in self._binds
        }
        if self._order is None:
            cursor = driver.execute(self._sql, given, prepare=True)
        else:
            cursor = driver.execute(self._sql, [given[name] for name in self._order])
        if not self._columns:
            return []
        readers = self._readers = self._readers or self._make_readers(cursor.description)
        return [
            {name: _converted(read, cell) for (name, read), cell in zip(readers, row, strict=True)}
            for row in cursor.fetchall()
        ]

    def _make_readers(self, description: Any) -> list[tuple[str, _Converter]]:
        dialect = self._dialect
        return [
            (name, column.type.dialect_impl(dialect).result_processor(dialect, described[1]))
            for (name, column), described in zip(self._columns, description, strict=True)
        ]


def _converted(convert: _Converter, value: Any) -> Any:
    return convert(value) if convert else value


class _JsonEach(GenericFunction[Any]):
    name, inherit_cache, _register = "json_each", True, False


@compiles(_JsonEach, "postgresql")
def _postgres_json_each(element: _JsonEach, compiler: SQLCompiler, **options: Any) -> str:
    return f"json_array_elements_text({compiler.process(element.clauses, **options)})"


def each_of(name: str) -> TableValuedAlias:
    """A list of texts as a table with the column `value`, so that any length has the same shape."""
    return _JsonEach(bindparam(name, type_=JSON)).table_valued("value")


def numbers_of(numbers: Iterable[int]) -> Select[int]:
    """A list of whole numbers as a query, in the same way."""
    rows = _JsonEach(bindparam(None, list(numbers), type_=JSON)).table_valued("value")
    return select(cast(rows.c.value, BigInteger))


class _Among(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among)
def _in_list(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, texts = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({texts}))"
    # With IN, Postgres expects 100 texts, and would rather read a small table whole.
    return f"{column} = ANY(ARRAY(SELECT json_array_elements_text({texts})))"


def among(column: Any, name: str) -> ColumnElement[bool]:
    """The column is one of a list of texts."""
    return _Among(column, bindparam(name, type_=JSON))


def one_of(column: Any, texts: Iterable[str]) -> ColumnElement[bool]:
    """The same for an ordinary query. Unlike `in_`, it takes any number of texts."""
    return _Among(column, bindparam(None, list(texts), type_=JSON))


def finds_any(query: Select[Any]) -> ColumnElement[bool]:
    """EXISTS for each row, written so that the database cannot turn it into a join."""
    return query.limit(1).scalar_subquery().is_not(None)
