"""Jobs that wait for others.

A waiting job is queued, but no worker can claim it while it has `waiting_for`. Each job that it
waits for lists it in `awaited_by`. That list is written under the lock that an ending takes too,
so either the ending finds the waiting job, or the new job finds the other one ended.
Rows are locked in order of id, and a job can only name older ones, so there is no cycle.
"""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import func, or_, select, update
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError, LimitError
from tofpeak_store.job_state.job_inputs import named_jobs, resolved
from tofpeak_store.job_state.labelling import label_job
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among
from tofpeak_store.tables import JobRow

IS_ACTIVE = or_(JobRow.status == "queued", JobRow.status == "running")
READY_AT = func.coalesce(JobRow.ready_at, JobRow.created_at)

_AMONG = select(JobRow.__table__).where(among(JobRow.id, "ids")).order_by(JobRow.id)
_READ = Statement(_AMONG)
_LOCK_ACTIVE = Statement(_AMONG.where(IS_ACTIVE).with_for_update(key_share=True))
_INHERITED = "This job did not start, because "


class BrokenChain(Exception):
    """A job will never have its inputs."""

    def __init__(self, cause: str, detail: str) -> None:
        self.error = {"cause": cause, "detail": detail}


def read_jobs(session: Session, ids: Collection[str]) -> list[JobRow]:
    return [JobRow(**fields) for fields in run(session, _READ, ids=list(ids))]


def lock_active(session: Session, ids: Collection[str]) -> list[JobRow]:
    return [JobRow(**fields) for fields in run(session, _LOCK_ACTIVE, ids=list(ids))]


def jobs_to_await(session: Session, job: JobRow, *, reads_labels: bool) -> set[str]:
    """Those that a new job names, and the sample sheets whose labels it would otherwise miss."""
    awaited = named_jobs(job.spec)
    if reads_labels:
        sheets = select(JobRow.id).filter_by(project_id=job.project_id, kind="annotate")
        awaited.update(session.scalars(sheets.where(IS_ACTIVE)))
    return awaited


def start_waiting(session: Session, job: JobRow, awaited: set[str]) -> None:
    """For a job that this transaction has inserted. Raises BrokenChain."""
    active = lock_active(session, awaited)
    for each in active:
        _change(session, each, awaited_by=[*(each.awaited_by or ()), job.id])
    job.waiting_for = [each.id for each in active]
    gone = awaited.difference(job.waiting_for)
    ended = read_jobs(session, gone)
    if lost := gone.difference(each.id for each in ended) & named_jobs(job.spec):
        raise BrokenChain("input", f"{_INHERITED}{min(lost)} is no longer stored.")
    stop_waiting(session, job, ended)


def stop_waiting(session: Session, job: JobRow, ended: Sequence[JobRow]) -> None:
    """Give a locked job what these made. It needs only those that it names to have succeeded."""
    named = named_jobs(job.spec)
    needed = [each for each in ended if each.id in named]
    if fallen := [each for each in needed if each.status != "succeeded"]:
        raise _broken_by(fallen[0])
    try:
        spec = resolved(session, job.spec, needed)
    except InputError as error:
        raise BrokenChain(
            "limit" if isinstance(error, LimitError) else "input", str(error)
        ) from None
    left = sorted(set(job.waiting_for or ()).difference(each.id for each in ended))
    _change(session, job, spec=spec, waiting_for=left or None, ready_at=None if left else now())
    if not left:
        label_job(session, job, spec)


def _broken_by(job: JobRow) -> BrokenChain:
    """However long the chain, each of its jobs names the one where it broke."""
    culprit = f"{_INHERITED}{job.id} ({job.kind})"
    if job.error is None:
        return BrokenChain("input", f"{culprit} was cancelled.")
    cause, detail = job.error["cause"], job.error["detail"]
    is_inherited = job.attempts == 0 and detail.startswith(_INHERITED)
    return BrokenChain(cause, detail if is_inherited else f"{culprit} failed: {detail}")


def _change(session: Session, job: JobRow, **values: Any) -> None:
    session.execute(update(JobRow).where(JobRow.id == job.id).values(**values))
    for name, value in values.items():
        setattr(job, name, value)
