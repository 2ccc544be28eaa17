"""Delete raw files and jobs that are older than the operator wants kept.

Nothing is computed from a raw file once it has been read, so its spectra and images do not hold it;
only an unfinished job does. A job is held by whatever it made that is still stored: it is their
provenance, and its idempotency key keeps their file from being stored twice.
"""

import logging
from datetime import timedelta

from sqlalchemy import ColumnElement, exists, select

from tofpeak_store.deletion.deleting import delete_matching
from tofpeak_store.deletion.planning import Policy
from tofpeak_store.ids import first_id_at
from tofpeak_store.sql.columns import now
from tofpeak_store.store import Project, Store
from tofpeak_store.tables import JobRow, Owned, ProjectRow, ResultRow, SpectrumRow, UploadRow

log = logging.getLogger(__name__)


def apply_retention(store: Store) -> None:
    if days := store.settings.upload_retention_days:
        old = UploadRow.id < first_id_at(UploadRow.noun, now() - timedelta(days))
        _expire(store, UploadRow, [old], force=True)
    if days := store.settings.job_retention_days:
        # The plan would hold these too, but they are most of all jobs.
        idle = [~exists().where(made.job_id == JobRow.id) for made in (SpectrumRow, ResultRow)]
        _expire(store, JobRow, [JobRow.finished_at < now() - timedelta(days), *idle], force=False)


def _expire(
    store: Store, table: type[Owned], conditions: list[ColumnElement[bool]], *, force: bool
) -> None:
    with store.database.reading() as session:
        projects = [Project(store, row.id, row.name) for row in session.scalars(select(ProjectRow))]
    for project in projects:
        outcome = delete_matching(project, table, conditions, Policy(force, "retention"))
        if count := len(outcome.deleted):
            log.info("Expired %ss of the project %s: %d", table.noun, project.name, count)
