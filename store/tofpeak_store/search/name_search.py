"""Find rows by part of their name."""

from sqlalchemy import ColumnElement, case, func, select

from tofpeak_store.naming.names import folded
from tofpeak_store.sql.columns import JsonArray, Position
from tofpeak_store.sql.statements import one_of
from tofpeak_store.store import Project
from tofpeak_store.tables import Named, Owned

_FEW = 500  # rows that can be fetched one by one in a few milliseconds
_MANY = 8000  # and those that can be counted in that time


def having_in_name(
    project: Project, table: type[Owned], text: str, *of_kind: ColumnElement[bool]
) -> ColumnElement[bool]:
    """A rare text gives the rows to look at. A common one is checked row by row, up to a page.

    The rows of a batch lie together, so between the two their range is worth finding first.
    """
    text = folded(text)
    ids = select(table.id).where(table.project_id == project.id, *of_kind)
    with project.store.database.reading() as session:
        if not issubclass(table, Named):  # keys, presets and webhooks, of which there are few
            rows = session.execute(ids.add_columns(table.__table__.c.name))
            return table.id.in_([id_ for id_, name in rows if text in folded(name)])
        matching = ids.where(table.search_text.contains(text, autoescape=True))
        (found,) = matching.limit(_MANY).subquery().c
        if_few = case((func.count() < _FEW, JsonArray(found)))
        summary = select(func.count(), func.min(found), func.max(found), if_few)
        count, first, last, few = session.execute(summary).one()
    if count < _FEW:
        return one_of(table.id, few or ())
    # Unlike LIKE, this keeps Postgres from reading the trigram index again.
    matches = Position(table.search_text, text) > 0
    return matches if count == _MANY else matches & table.id.between(first, last)
