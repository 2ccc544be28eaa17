"""Take things out of the database."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import bindparam, delete, exists, insert, select, update
from sqlalchemy.orm import Session

from tofpeak_store.deletion.relations import of_kind
from tofpeak_store.records.superseding import hand_down
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.statements import one_of
from tofpeak_store.store import IDS_PER_QUERY
from tofpeak_store.tables import (
    DeliveryRow,
    JobRow,
    PeakListRow,
    ProjectRow,
    ResultRow,
    SpectrumRow,
    UploadRow,
    deleted_jobs,
    job_labels,
    peak_formulas,
    peak_ions,
    peak_list_labels,
    peaks,
    result_inputs,
    spectrum_labels,
)

_UNLABEL = delete(peak_list_labels).where(*(c == bindparam(c.name) for c in peak_list_labels.c))


def lock_spectra(session: Session, ids: Collection[str]) -> None:
    """These, and those whose lists these are, so that none changes its labels or current list."""
    lists = one_of(PeakListRow.id, of_kind(ids, "peak_list"))
    owners = session.scalars(select(PeakListRow.spectrum_id).where(lists))
    chosen = one_of(SpectrumRow.id, of_kind([*ids, *owners], "spectrum"))
    session.execute(select(SpectrumRow.id).where(chosen).order_by(SpectrumRow.id).with_for_update())


def delete_rows(session: Session, project_id: int, ids: Collection[str]) -> None:
    """Each kind before those that its rows refer to."""
    if lists := of_kind(ids, "peak_list"):
        _delete_peak_lists(session, lists)
    if results := set(ids).difference(of_kind(ids, "spectrum", "upload", "job")):
        _delete(session, results, result_inputs.c.result_id, ResultRow.id)
    if spectra := of_kind(ids, "spectrum"):
        _delete_spectra(session, spectra)
    if uploads := of_kind(ids, "upload"):
        _run(
            session, update(UploadRow).where(one_of(UploadRow.id, uploads)).values(deleted_at=now())
        )
        _forget_uploads(session, uploads)
    if jobs := of_kind(ids, "job"):
        _delete_jobs(session, project_id, jobs)


def _delete_peak_lists(session: Session, ids: list[str]) -> None:
    chosen, label = one_of(PeakListRow.id, ids), spectrum_labels.c
    number = PeakListRow.number.label("peak_list_number")
    labels = select(label.project_id, label.label, number).where(
        chosen, PeakListRow.spectrum_id == label.spectrum_id
    )
    # One by one, because for an IN on three columns SQLite goes through all the project's labels.
    if found := [row._asdict() for row in session.execute(labels)]:
        session.connection().execute(_UNLABEL, found)
    numbers = session.scalars(select(number).where(chosen)).all()
    for table in (peak_formulas, peak_ions, peaks):
        for start in range(0, len(numbers), IDS_PER_QUERY):
            batch = numbers[start : start + IDS_PER_QUERY]
            _run(session, delete(table).where(table.c.peak_list_number.in_(batch)))
    _delete(session, ids, PeakListRow.id)


def _delete_spectra(session: Session, ids: list[str]) -> None:
    successor = SpectrumRow.superseded_by
    successors = select(successor).where(successor.is_not(None), one_of(successor, ids))
    for id_ in filter(None, session.scalars(successors.distinct()).all()):
        hand_down(session, id_)
    uploads = set(session.scalars(select(SpectrumRow.upload_id).where(one_of(SpectrumRow.id, ids))))
    _delete(session, ids, spectrum_labels.c.spectrum_id, SpectrumRow.id)
    _forget_uploads(session, uploads)


def _forget_uploads(session: Session, ids: Collection[str]) -> None:
    """A deleted upload keeps its row while a spectrum gives its name, size and checksum."""
    chosen = one_of(UploadRow.id, ids), UploadRow.deleted_at.is_not(None)
    unused = ~exists().where(SpectrumRow.upload_id == UploadRow.id)
    _run(session, delete(UploadRow).where(*chosen, unused))


def _delete_jobs(session: Session, project_id: int, ids: list[str]) -> None:
    # The feed numbers jobs under this lock.
    session.get(ProjectRow, project_id, with_for_update={"key_share": True})
    job = {**JobRow.__table__.c, "cause": JobRow.error["cause"].as_string()}
    facts = {column.name: job[column.name] for column in deleted_jobs.c}
    chosen = select(*facts.values()).where(one_of(JobRow.id, ids))
    session.execute(insert(deleted_jobs).from_select(list(facts), chosen))
    _delete(session, ids, DeliveryRow.job_id, job_labels.c.job_id, JobRow.id)


def _delete(session: Session, ids: Collection[str], *columns: Any) -> None:
    for column in columns:
        _run(session, delete(column.table).where(one_of(column, ids)))


def _run(session: Session, statement: Any) -> None:
    session.connection().execute(statement)
