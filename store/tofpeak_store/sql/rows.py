"""Save and load one row by a `Statement`. The object belongs to no session."""

from functools import cache
from typing import Any

from sqlalchemy import Select, Table, bindparam, insert, select, true
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from tofpeak_store.database import Database
from tofpeak_store.ids import time_of
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Fields, Statement
from tofpeak_store.tables import Owned


def insert_row(session: Session, row: Owned) -> None:
    """The row gains its columns' defaults, as it would by a flush."""
    statement, attributes, defaults = _insertion(type(row))
    given = vars(row)
    given.update(defaults | {"created_at": time_of(row.id)} | given)
    run(session, statement, **{column: given.get(name) for name, column in attributes.items()})


def find_row(database: Database, table: type[Owned], project_id: int, id_: str) -> Fields | None:
    found = database.read(_selection(table), id=id_, project_id=project_id)
    return found[0] if found else None


def insertion_of(table: Any, *names: str) -> Any:
    """A clause with a value for each named column, or for all."""
    table = table if isinstance(table, Table) else table.__table__
    return (
        insert(table).values({name: bindparam(name) for name in names or table.c.keys()}).inline()
    )


def insert_missing(dialect: str, table: Table, rows: Select[*tuple[Any, ...]]) -> Any:
    """A clause that adds those of the rows which the table lacks. They have all its columns."""
    clause = (sqlite.insert if dialect == "sqlite" else postgresql.insert)(table)
    rows = rows.where(true())  # or SQLite reads ON CONFLICT as a join's ON
    return clause.from_select(table.c.keys(), rows).on_conflict_do_nothing()


@cache
def _insertion(table: type[Owned]) -> tuple[Statement, dict[str, str], Fields]:
    columns = dict(table.__mapper__.columns.items())
    fixed: Fields = {n: c.default for n, c in columns.items() if c.default and c.default.is_scalar}
    defaults = {name: default.arg for name, default in fixed.items()}
    return Statement(insertion_of(table)), {n: c.name for n, c in columns.items()}, defaults


@cache
def _selection(table: type[Owned]) -> Statement:
    ours = table.project_id == bindparam("project_id")
    return Statement(select(table.__table__).where(table.id == bindparam("id"), ours))
