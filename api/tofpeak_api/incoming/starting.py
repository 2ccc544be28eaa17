"""How every request that starts work is queued and answered."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeAlias

from fastapi import Depends, Header, Request, Response
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool

from tofpeak_api.incoming.admission import BacklogLimit
from tofpeak_api.incoming.auth import Writable
from tofpeak_api.incoming.bodies import validate
from tofpeak_api.incoming.receiving import Delivery, UploadQuery, receive
from tofpeak_api.incoming.waiting import MAX_WAIT_SECONDS, JobWatcher, seconds_to_wait
from tofpeak_api.outgoing.job_reply import Job
from tofpeak_api.problems import naming_inputs, problem
from tofpeak_store import database, logs
from tofpeak_store.job_state import jobs, submitting
from tofpeak_store.records.presets import filled_in, get_preset
from tofpeak_store.specs.base import Spec
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow

Prefer: TypeAlias = Annotated[
    str | None,
    Header(
        description=f"`wait=SECONDS` answers as soon as the job ends; at most {MAX_WAIT_SECONDS}.",
        examples=["wait=30"],
    ),
]
"""For the OpenAPI document. It holds the first header only; `seconds_to_wait` reads them all."""
IdempotencyKey: TypeAlias = Annotated[
    str | None,
    Header(max_length=255, description="A repeat with the same key gives the first request's job."),
]

STARTS_A_JOB: dict[str, Any] = {
    "status_code": 202,
    "response_model": Job,
    "response_description": "The job is queued or running. `Location` says where to watch it.",
    "responses": {200: {"model": Job, "description": "The job ended within the wait."}},
}
"""The arguments of a route whose answer is `Starter.answer`."""


@cache
def _adapter_of(spec_type: type[Spec]) -> TypeAdapter[Spec]:
    return TypeAdapter(spec_type)


@dataclass
class Starter:
    request: Request
    project: Project
    idempotency_key: str | None
    replayed: bool = False

    async def admit(self, queue: str) -> None:
        """Refuse with 429 if the queue is full. Ask before any file is received."""
        backlog: BacklogLimit = self.request.app.state.backlog
        if not backlog.admit_at_once(queue):
            await run_in_threadpool(backlog.admit, self.request, self.project, queue)

    async def ingest(
        self, spec_type: type[Spec], query: UploadQuery, usual_preset: str | None = None
    ) -> Response:
        """Receive the request's files, and start the job that reads them."""
        await self.admit(spec_type.queue)
        kind = _adapter_of(spec_type)
        fields = query.model_dump(exclude={"filename"})
        async with receive(self.request, self.project, query.filename, fields) as delivery:
            given = delivery.fields() | {"upload_ids": [upload.id for upload in delivery.uploads]}
            named = str(given.pop("preset", ""))
            spec = validate(kind, given)
            # Taken before the preset fills the spec in: a repeat may come after it has changed.
            fingerprint = submitting.fingerprint(spec, delivery.uploads, named)
            if preset := named or usual_preset:
                with naming_inputs():
                    stored = await run_in_threadpool(get_preset, self.project, preset)
                spec = validate(kind, filled_in(given, stored))
            job = await self.submit(spec, delivery, fingerprint)
        return await self.answer(job)

    async def submit(
        self, spec: Spec, delivery: Delivery | None = None, fingerprint: str | None = None
    ) -> JobRow:
        uploads = delivery.hand_over() if delivery else []
        with naming_inputs():
            job, is_new = await run_in_threadpool(
                submitting.submit, self.project, spec, self.idempotency_key, uploads, fingerprint
            )
        logs.add_to_context(job_id=job.id)
        self.replayed = not is_new
        return job

    async def answer(self, job: JobRow) -> Response:
        headers = {"Location": f"{self.request.scope.get('root_path', '')}/v1/jobs/{job.id}"}
        if self.replayed:
            headers["Idempotent-Replayed"] = "true"
        job = await wait_as_preferred(self.request, self.project, job)
        waited_out = seconds_to_wait(self.request) > 0 and job.status not in jobs.ACTIVE
        if waited_out and job.error and job.error["cause"] in ("input", "limit"):
            return problem(422, job.error["detail"], headers, job.id)
        body = Job.model_validate(job).model_dump_json()
        return Response(body, 200 if waited_out else 202, headers, "application/json")


async def wait_as_preferred(request: Request, project: Project, job: JobRow) -> JobRow:
    seconds = seconds_to_wait(request)
    if seconds == 0 or job.status not in jobs.ACTIVE:
        return job
    watcher: JobWatcher = request.app.state.watcher
    try:
        if ended := await watcher.wait(job.id, seconds):
            return ended
        return await run_in_threadpool(project.get, JobRow, job.id)
    except database.OUTAGES:
        return job  # it is safely queued, and a refusal now would say otherwise


async def _starter(
    request: Request,
    project: Writable,
    prefer: Prefer = None,
    idempotency_key: IdempotencyKey = None,
) -> Starter:
    return Starter(request, project, idempotency_key or None)


Start: TypeAlias = Annotated[Starter, Depends(_starter)]
