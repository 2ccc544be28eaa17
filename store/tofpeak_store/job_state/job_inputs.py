"""The ids in a job's spec, and what a job's id stands for in the place of one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError, LimitError
from tofpeak_store.ids import kind_of
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow

MAX_SPECTRA = 20_000

MAKERS_OF_SPECTRA = ("ingest", "ingest_image", "region", "sharpen", "separate", "segment")
GIVEN_BY = {
    "calibration": ("calibrate",),
    "model": ("train", "library"),
    "table": ("align",),
    "image": ("ingest_image", "sharpen", "separate"),
    "spectrum": (*MAKERS_OF_SPECTRA, "annotate", "pick", "calibrate", "assign"),
}
"""The kinds of job that can stand for each kind of input."""

INPUT_FIELDS = {
    "calibration_id": "calibration",
    "model_id": "model",
    "table_id": "table",
    "image_id": "image",
    "spectrum_id": "spectrum",
    "spectrum_ids": "spectrum",
    "apply_to": "spectrum",
}
_JOB_FIELDS = {"job_id": "spectrum", "after": ""}  # these keep the job's id

_STORED_SPECTRA = Statement(select(SpectrumRow.id).where(among(SpectrumRow.id, "ids")))
_KINDS = Statement(select(JobRow.id, JobRow.kind).where(among(JobRow.id, "ids")))


def named_jobs(spec: Mapping[str, Any]) -> set[str]:
    return {id_ for _, _, jobs in _jobs_by_field(spec) for id_ in jobs}


def require_inputs(project: Project, spec: Mapping[str, Any]) -> None:
    """Raise InputError unless the project has each input, or a job of a kind that gives it."""
    for field, kind in INPUT_FIELDS.items():
        if not (ids := [id_ for id_ in _listed(spec.get(field)) if not _is_job(id_)]):
            continue
        if kind == SpectrumRow.noun:
            project.require(SpectrumRow, ids)
        else:
            project.require(ResultRow, ids, ResultRow.kind == kind, noun=kind)
    for field, kind, jobs in _jobs_by_field(spec):
        project.require(JobRow, jobs)
        for job in project.store.database.read(_KINDS, ids=jobs) if kind else ():
            if job["kind"] not in GIVEN_BY[kind]:
                raise InputError(
                    f"{field}: {job['id']} is a job of kind {job['kind']}, which gives no {kind}. "
                    f"The kinds that do: {', '.join(GIVEN_BY[kind])}. To only wait, use `after`."
                )


def spectra_given_by(job: JobRow) -> list[str]:
    """Those that a job which succeeded has made, labelled or given new peak lists."""
    result = job.result or {}
    if job.kind == "annotate":
        return list(result["metadata"])
    source = result if job.kind in MAKERS_OF_SPECTRA else job.spec
    fields = [field for field, kind in INPUT_FIELDS.items() if kind == SpectrumRow.noun]
    return list(dict.fromkeys(id_ for field in fields for id_ in _listed(source.get(field))))


def resolved(session: Session, spec: Mapping[str, Any], jobs: Sequence[JobRow]) -> dict[str, Any]:
    """The spec, with what each of these successful jobs gave in the place of its id."""
    by_id, new = {job.id: job for job in jobs}, dict(spec)
    for field, kind in INPUT_FIELDS.items():
        ids = _listed(spec.get(field))
        given = {id_: _given(session, field, by_id[id_], kind) for id_ in ids if id_ in by_id}
        if given and isinstance(spec[field], str):
            new[field] = _only_one(field, ids[0], given[ids[0]])
        elif given:
            new[field] = _spliced(field, ids, given)
    return new


def _given(session: Session, field: str, job: JobRow, kind: str) -> list[str]:
    if kind != SpectrumRow.noun:
        return [(job.result or {})[f"{kind}_id"]]
    ids = spectra_given_by(job)
    stored = {row["id"] for row in run(session, _STORED_SPECTRA, ids=ids)}
    if not stored:
        raise InputError(f"{field}: none of the spectra of {job.id} is stored any longer.")
    return [id_ for id_ in ids if id_ in stored]


def _only_one(field: str, job_id: str, ids: Sequence[str]) -> str:
    if len(ids) > 1:
        raise InputError(
            f"{field}: {job_id} gave {len(ids):,} spectra, and one is needed. Name it by its id."
        )
    return ids[0]


def _spliced(field: str, ids: Sequence[str], given: Mapping[str, Sequence[str]]) -> list[str]:
    """Two jobs may give the same spectrum, as an upload and its sample sheet do. It counts once."""
    seen, spliced = set(ids), []
    for id_ in ids:
        new = [each for each in given[id_] if each not in seen] if id_ in given else [id_]
        seen.update(new)
        spliced += new
    if len(spliced) > MAX_SPECTRA:
        raise LimitError(f"{field}: its jobs gave over {MAX_SPECTRA:,} spectra. Split the work.")
    return spliced


def _jobs_by_field(spec: Mapping[str, Any]) -> Iterator[tuple[str, str, list[str]]]:
    for field, kind in (INPUT_FIELDS | _JOB_FIELDS).items():
        if jobs := [
            id_ for id_ in _listed(spec.get(field)) if field in _JOB_FIELDS or _is_job(id_)
        ]:
            yield field, kind, jobs


def _listed(ids: str | list[str] | None) -> list[str]:
    return [ids] if isinstance(ids, str) else ids or []


def _is_job(id_: str) -> bool:
    return kind_of(id_) == JobRow.noun
