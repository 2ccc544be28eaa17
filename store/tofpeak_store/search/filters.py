"""Conditions on spectra and jobs, each of a form that an index can answer."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from sqlalchemy import Column, ColumnElement, Select, func, select

from tofpeak_store.ids import first_id_at
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, Owned, SpectrumRow, job_labels, spectrum_labels

Conditions: TypeAlias = list[ColumnElement[bool]]

IS_CURRENT = SpectrumRow.superseded_by.is_(None)

_INDEXES: dict[type[Owned], Column[Any]] = {
    SpectrumRow: spectrum_labels.c.spectrum_id,
    JobRow: job_labels.c.job_id,
}
_FEW = 2000  # rows that can be fetched one by one in a few milliseconds


@dataclass(frozen=True)
class Filter:
    label_choices: Collection[Collection[str]] = ()
    """A row must have at least one label of each of these sets."""
    created_after: datetime | None = None
    """Inclusive, as `created_before` is not, so that adjacent ranges share no row."""
    created_before: datetime | None = None
    include_superseded: bool = False

    def conditions(self, project: Project, table: type[Owned]) -> Conditions:
        found = _having_labels(project, table, self.label_choices)
        if self.created_after:
            found.append(table.id >= first_id_at(table.noun, self.created_after))
        if self.created_before:
            found.append(table.id < first_id_at(table.noun, self.created_before))
        if table is SpectrumRow and not self.include_superseded:
            found.append(IS_CURRENT)
        return found


def _having_labels(
    project: Project, table: type[Owned], choices: Collection[Collection[str]]
) -> Conditions:
    """A rare label gives the rows to look at. A common one is checked row by row, up to a page.

    SQLite cannot make that choice itself, since it keeps no statistics. And neither database
    knows that the rows of an old batch lie together, far from the newest.
    """
    owner = _INDEXES[table]
    index = owner.table.c
    conditions: Conditions = []
    for choice in choices:
        labelled = select(owner).where(index.project_id == project.id, index.label.in_(choice))
        if _has_few(project, labelled):
            conditions.append(table.id.in_(labelled))
        else:
            conditions.append(labelled.where(owner == table.id).exists())
            conditions.append(table.id.between(*_first_and_last(project, labelled)))
    return conditions


def _has_few(project: Project, query: Select[Any]) -> bool:
    counting = select(func.count()).select_from(query.limit(_FEW).subquery())
    with project.store.database.reading() as session:
        return session.scalars(counting).one() < _FEW


def _first_and_last(project: Project, query: Select[Any]) -> tuple[str, str]:
    (id_,) = query.selected_columns
    ends = (query.with_only_columns(end(id_)).scalar_subquery() for end in (func.min, func.max))
    with project.store.database.reading() as session:
        first, last = session.execute(select(*ends)).one()
    return first or "", last or ""
