"""A later upload's spectra take the place of earlier ones, which stay stored."""

from collections.abc import Sequence

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError
from tofpeak_store.errors import ConflictError
from tofpeak_store.ids import kind_of
from tofpeak_store.job_state.jobs import ACTIVE
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.spectra import locked_rows, spectra_made_by
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, SpectrumRow


def require_supersedable(project: Project, id_: str) -> None:
    if kind_of(id_) != JobRow.noun:
        project.require(SpectrumRow, [id_], noun="spectrum or job")
        return
    job = project.get(JobRow, id_)
    if job.kind != "ingest":
        raise InputError(f"supersedes: {id_} is no upload of spectra. Name one, or a spectrum.")
    if job.status in ACTIVE:
        raise ConflictError(f"supersedes: {id_} is still {job.status}. Wait for it to end.")


def supersede(outputs: Outputs, earlier_id: str, later: Sequence[SpectrumRow]) -> None:
    """Each earlier spectrum gives way to its namesake among the later ones, or else to the first.

    `earlier_id` names a spectrum or a job. What has been deleted meanwhile is passed over.
    """
    namesakes = {row.name_as_read: row.id for row in reversed(later)}

    def mark(session: Session) -> None:
        replaced: dict[str, list[str]] = {}
        for row in _current(session, outputs.project, earlier_id):
            row.superseded_by = namesakes.get(row.name_as_read, later[0].id)
            replaced.setdefault(row.superseded_by, []).append(row.id)
        for id_, ids in replaced.items():
            session.execute(update(SpectrumRow).filter_by(id=id_).values(supersedes=ids))

    outputs.add_step(mark)


def hand_down(session: Session, spectrum_id: str) -> None:
    """Before a spectrum is deleted, pass what it superseded to its own successor, if it has one."""
    successor = session.scalar(select(SpectrumRow.superseded_by).filter_by(id=spectrum_id))
    superseded = update(SpectrumRow).filter_by(superseded_by=spectrum_id)
    session.execute(superseded.values(superseded_by=successor))


def _current(session: Session, project: Project, id_: str) -> list[SpectrumRow]:
    """The spectra that an id names, or those that have already taken their place."""
    job = session.scalar(project.select(JobRow).filter_by(id=id_))
    ids = spectra_made_by(job) if job else [id_]
    found: dict[str, SpectrumRow] = {}
    while ids:
        rows = list(locked_rows(session, project, ids))
        found |= {row.id: row for row in rows if not row.superseded_by}
        ids = [row.superseded_by for row in rows if row.superseded_by]
    return list(found.values())
