"""Index jobs by the metadata of what they are about."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Integer, Select, Text, bindparam, select, true
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from tofpeak_store.records.metadata import labels
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among, each_of
from tofpeak_store.tables import JobRow, job_labels, spectrum_labels


def _adding(found: Select[Any]) -> Statement:
    owner = bindparam("project_id", type_=Integer), bindparam("job_id", type_=Text)
    rows = found.add_columns(*owner).where(true())  # or SQLite reads ON CONFLICT as a join's ON

    def clause(dialect: str) -> Any:
        insert = sqlite.insert if dialect == "sqlite" else postgresql.insert
        columns = ["label", "project_id", "job_id"]
        return insert(job_labels).from_select(columns, rows).on_conflict_do_nothing()

    return Statement(clause)


_ADD_GIVEN = _adding(select(each_of("labels").c.value))
_ADD_OF_SPECTRA = _adding(
    select(spectrum_labels.c.label).distinct().where(among(spectrum_labels.c.spectrum_id, "ids"))
)


def label_job(
    session: Session, job: JobRow, data: Mapping[str, Any], metadata: dict[str, Any] | None = None
) -> None:
    """Give a job the labels of `metadata`, and of the spectra that its spec or result names."""
    owner = {"project_id": job.project_id, "job_id": job.id}
    if given := labels(metadata or {}):
        run(session, _ADD_GIVEN, labels=list(given), **owner)
    if ids := data.get("spectrum_ids") or list(filter(None, [data.get("spectrum_id")])):
        run(session, _ADD_OF_SPECTRA, ids=ids, **owner)
