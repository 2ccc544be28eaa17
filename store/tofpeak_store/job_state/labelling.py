"""Index jobs by the metadata of what they are about."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Integer, Select, Text, bindparam, select
from sqlalchemy.orm import Session

from tofpeak_store.records.metadata import labels
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.rows import insert_missing
from tofpeak_store.sql.statements import Statement, among, each_of
from tofpeak_store.tables import JobRow, job_labels, spectrum_labels


def _adding(found: Select[Any]) -> Statement:
    (label,) = found.selected_columns
    project, job = bindparam("project_id", type_=Integer), bindparam("job_id", type_=Text)
    rows = found.with_only_columns(project, label, job)
    return Statement(lambda dialect: insert_missing(dialect, job_labels, rows))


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
