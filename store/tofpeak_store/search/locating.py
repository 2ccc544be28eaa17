"""Find where the rows lie that meet a condition, when its index does not keep them in order of id.

A page is filled from the newest row on, and neither database knows that the rows of an old batch
lie together, far from there.
"""

from typing import Any

from sqlalchemy import ColumnElement, Select, case, func, select, true

from tofpeak_store.sql.columns import JsonArray
from tofpeak_store.sql.statements import one_of
from tofpeak_store.store import Project

_FEW = 500  # rows that can be fetched one by one in a few milliseconds
_MANY = 15_000  # rows that take as long to visit as all the names of 100,000 take to read
_END, _COMMON = 160, 10  # rows at each end, and how many of them meet a common condition


def located(
    project: Project, table: Any, condition: ColumnElement[bool], *of_kind: ColumnElement[bool]
) -> ColumnElement[bool]:
    """The same condition: as the rows' ids if they are few, and otherwise with their range."""
    ids = select(table.id).where(table.project_id == project.id, *of_kind)
    row_by_row = condition.is_(true())  # which no index answers
    with project.store.database.reading() as session:
        ends = (_met_at(ids.order_by(end), row_by_row) for end in (table.id, table.id.desc()))
        if min(session.execute(select(*ends)).one()) >= _COMMON:
            return row_by_row
        (found,) = ids.where(condition).limit(_MANY).subquery().c
        if_few = case((func.count() < _FEW, JsonArray(found)))
        summary = select(func.count(), func.min(found), func.max(found), if_few)
        count, first, last, few = session.execute(summary).one()
    if count < _FEW:
        return one_of(table.id, few or ())
    return row_by_row if count == _MANY else row_by_row & table.id.between(first, last)


def _met_at(ordered: Select[Any], condition: ColumnElement[bool]) -> ColumnElement[int]:
    (met,) = ordered.with_only_columns(condition.label("met")).limit(_END).subquery().c
    return select(func.count()).where(met).scalar_subquery()
