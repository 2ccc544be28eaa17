"""Find rows by part of their name."""

from sqlalchemy import ColumnElement, select

from tofpeak_store.naming.names import folded
from tofpeak_store.sql.columns import Position
from tofpeak_store.store import Project
from tofpeak_store.tables import Named, Owned

_FEW = 500  # rows that can be fetched one by one in a few milliseconds


def having_in_name(
    project: Project, table: type[Owned], text: str, *of_kind: ColumnElement[bool]
) -> ColumnElement[bool]:
    """The index holds every name, and is read alone, which is several times quicker than the rows.

    It gives the rows themselves if they are few, and otherwise the range in which they lie.
    """
    ids = select(table.id).where(table.project_id == project.id, *of_kind)
    with project.store.database.reading() as session:
        if not issubclass(table, Named):  # keys, presets and webhooks, of which there are few
            rows = session.execute(ids.add_columns(table.__table__.c.name))
            return table.id.in_([id_ for id_, name in rows if folded(text) in folded(name)])
        # With LIKE, Postgres expects few matches, and reads the rows instead.
        matches = Position(table.search_text, folded(text)) > 0
        newest = session.scalars(ids.where(matches).order_by(table.id.desc()).limit(_FEW)).all()
        if len(newest) < _FEW:
            return table.id.in_(newest)
        oldest = session.scalar(ids.where(matches).order_by(table.id).limit(1))
    return matches & table.id.between(oldest or "", newest[0])
