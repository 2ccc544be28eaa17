"""The conditions of every list, each of a form that an index can answer."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, and_, select

from tofpeak_store.ids import first_id_at
from tofpeak_store.naming.names import folded
from tofpeak_store.search.label_filters import having_label
from tofpeak_store.search.locating import located
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, Named, Owned, ResultRow, SpectrumRow

Conditions: TypeAlias = list[ColumnElement[bool]]

IS_CURRENT = SpectrumRow.superseded_by.is_(None)


@dataclass(frozen=True)
class Filter:
    label_choices: Collection[Collection[str]] = ()
    """A row must have at least one label of each of these sets."""
    created_after: datetime | None = None
    """Inclusive, as `created_before` is not, so that adjacent ranges share no row."""
    created_before: datetime | None = None
    include_superseded: bool = False
    search: str | None = None
    """Part of a name."""
    job_id: str | None = None
    bounds: Collection[ColumnElement[bool]] = ()
    """On other indexed columns."""

    def conditions(self, project: Project, table: Any, kind: str = "") -> Conditions:
        """For a page of uploads, jobs, spectra, or the results of one `kind`."""
        of_kind = [ResultRow.kind == kind] if table is ResultRow else []
        found = of_kind + self._by_id(project, table, kind or table.noun)
        if by_value := self._by_value(table):
            found.append(located(project, table, and_(*by_value), *of_kind))
        return found

    def of_searched_spectra(self, project: Project) -> Conditions:
        """The same for a search of peaks, which finds for itself where the spectra lie."""
        by_id = self._by_id(project, SpectrumRow, SpectrumRow.noun)
        return by_id + self._by_value(SpectrumRow)

    def _by_id(self, project: Project, table: Any, kind: str) -> Conditions:
        found = [having_label(project, kind, choice) for choice in self.label_choices]
        if self.job_id is not None:
            found.append((JobRow.id if table is JobRow else table.job_id) == self.job_id)
        if self.created_after:
            found.append(table.id >= first_id_at(kind, self.created_after))
        if self.created_before:
            found.append(table.id < first_id_at(kind, self.created_before))
        if table is SpectrumRow and not self.include_superseded:
            found.append(IS_CURRENT)
        return found

    def _by_value(self, table: type[Named]) -> Conditions:
        if not self.search:
            return [*self.bounds]
        return [table.search_text.contains(folded(self.search), autoescape=True), *self.bounds]


def having_in_name(project: Project, table: type[Owned], text: str) -> ColumnElement[bool]:
    """For keys, presets and webhooks, which are too few to have an index of their names."""
    names = select(table.id, table.__table__.c.name).where(table.project_id == project.id)
    with project.store.database.reading() as session:
        rows = session.execute(names)
        return table.id.in_([id_ for id_, name in rows if folded(text) in folded(name)])
