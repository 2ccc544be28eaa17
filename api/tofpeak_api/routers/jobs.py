"""Start, watch and cancel jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from tofpeak.types.errors import InputError
from tofpeak_api.exports.prediction_csv import predictions_csv
from tofpeak_api.incoming.auth import Readable, Writable
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.incoming.starting import STARTS_A_JOB, Prefer, Start, wait_as_preferred
from tofpeak_api.lists.collections import JOBS
from tofpeak_api.lists.filtering import JobQuery
from tofpeak_api.openapi.request_bodies import JOB_BODY
from tofpeak_api.outgoing.downloads import file_stem
from tofpeak_api.outgoing.formats import OR_CSV, Format, send_csv, send_json, wants_csv
from tofpeak_api.outgoing.job_reply import Job
from tofpeak_api.outgoing.replies import Page
from tofpeak_api.problems import naming_inputs
from tofpeak_store.job_state import jobs
from tofpeak_store.specs import JOB_SPEC
from tofpeak_store.tables import JobRow

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.post("", **STARTS_A_JOB, openapi_extra=JOB_BODY)
async def start_job(request: Request, start: Start) -> Response:
    """Start the job that the body describes. Its `kind` decides what else it needs.

    A job's id may stand for an input that it gives. The new job waits for that one, and fails with
    the cause if that one fails or is cancelled. A job that reads labels also waits for the sample
    sheets that were posted before it.
    """
    spec = await json_body(request, JOB_SPEC)
    await start.admit(spec.queue)
    with naming_inputs():
        await run_in_threadpool(spec.check_inputs, start.project)
    return await start.answer(await start.submit(spec))


@router.get("")
def list_jobs(
    request: Request, project: Readable, query: Annotated[JobQuery, Query()]
) -> Page[Job]:
    """Jobs, newest first. A job has the metadata of its spec and of its spectra."""
    rows, cursor = JOBS.page(request, project, query)
    return Page[Job](items=[Job.model_validate(row) for row in rows], next=cursor)


@router.get("/{job_id}", response_model=Job, responses=OR_CSV)
async def read_job(
    request: Request, project: Readable, job_id: str, prefer: Prefer = None, format: Format = None
) -> Response:
    """A job's status, progress, and result or error. Its predictions, if any, are also CSV."""
    job = await run_in_threadpool(project.get, JobRow, job_id)
    job = await wait_as_preferred(request, project, job)
    result = job.result or {}
    if result.get("predictions") and wants_csv(request, format):
        lines = predictions_csv(project, [result["predictions"]], result.get("verdicts", ()))
        return send_csv(lines, file_stem(job.name))
    if format == "csv":
        raise InputError(
            f"format: only predictions are CSV, and this job ({job.kind}, {job.status}) has none."
        )
    return send_json(Job.model_validate(job))


@router.post("/{job_id}/cancel")
def cancel_job(project: Writable, job_id: str) -> Job:
    """Stop a queued or running job. Nothing that it made is kept. 409 if it has ended.

    The jobs that need it fail.
    """
    return Job.model_validate(jobs.cancel(project, job_id))
