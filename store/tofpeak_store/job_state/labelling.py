"""Index jobs by the metadata of what they are about."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from tofpeak_store.records.metadata import labels
from tofpeak_store.store import IDS_PER_QUERY
from tofpeak_store.tables import JobRow, job_labels, spectrum_labels


def label_job(
    session: Session, job: JobRow, data: Mapping[str, Any], metadata: dict[str, Any] | None = None
) -> None:
    """Give a job the labels of `metadata`, and of the spectra that its spec or result names."""
    found = labels(metadata or {})
    ids = data.get("spectrum_ids") or list(filter(None, [data.get("spectrum_id")]))
    for start in range(0, len(ids), IDS_PER_QUERY):
        named = spectrum_labels.c.spectrum_id.in_(ids[start : start + IDS_PER_QUERY])
        found.update(session.scalars(select(spectrum_labels.c.label).where(named).distinct()))
    if found:
        on_sqlite = session.connection().dialect.name == "sqlite"
        adding = sqlite.insert(job_labels) if on_sqlite else postgresql.insert(job_labels)
        owner = {"project_id": job.project_id, "job_id": job.id}
        session.execute(adding.on_conflict_do_nothing(), [owner | {"label": x} for x in found])
