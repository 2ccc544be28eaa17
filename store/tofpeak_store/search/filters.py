"""The conditions of every list, each of a form that an index can answer."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement

from tofpeak_store.ids import first_id_at
from tofpeak_store.search.label_filters import having_label
from tofpeak_store.search.name_search import having_in_name
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow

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

    def conditions(self, project: Project, table: Any, kind: str = "") -> Conditions:
        """On uploads, jobs, spectra, or the results of one `kind`."""
        kind = kind or table.noun
        of_kind = [ResultRow.kind == kind] if table is ResultRow else []
        found = [having_label(project, kind, choice) for choice in self.label_choices]
        if self.search:
            found.append(having_in_name(project, table, self.search, *of_kind))
        if self.job_id is not None:
            found.append((JobRow.id if table is JobRow else table.job_id) == self.job_id)
        if self.created_after:
            found.append(table.id >= first_id_at(kind, self.created_after))
        if self.created_before:
            found.append(table.id < first_id_at(kind, self.created_before))
        if table is SpectrumRow and not self.include_superseded:
            found.append(IS_CURRENT)
        return of_kind + found
