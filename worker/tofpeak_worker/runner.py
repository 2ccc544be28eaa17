"""One attempt at one job, from the claim to the commit."""

import logging
import time

from tofpeak.types.errors import InputError, LimitError
from tofpeak_store import database
from tofpeak_store.jobs import JobError
from tofpeak_store.leases import Lease, claim
from tofpeak_store.outputs import Outputs
from tofpeak_store.plain_data import plain_text
from tofpeak_store.specs import JOB_SPEC
from tofpeak_store.store import Project, Store
from tofpeak_worker.handlers import HANDLERS
from tofpeak_worker.heartbeat import Heartbeat, LeaseLost

_OUTAGES = (*database.OUTAGES, OSError)

log = logging.getLogger(__name__)


def run_job(store: Store, job_id: str) -> None:
    started = time.monotonic()
    try:
        if lease := claim(store, job_id):
            outcome = _attempt(lease)
            log.info("%s %s in %.2f s", job_id, outcome, time.monotonic() - started)
    except _OUTAGES as error:
        log.warning("%s met an outage and is left for the sweeper: %s", job_id, error)


def _attempt(lease: Lease) -> str:
    outputs = Outputs(Project(lease.store, lease.job.project_id), lease.job.id)
    maybe_saved = False
    try:
        with Heartbeat(lease) as heartbeat:
            spec = JOB_SPEC.validate_python(lease.job.spec)
            result = HANDLERS[type(spec)](spec, outputs, heartbeat.report)
            maybe_saved = True  # a commit whose answer is lost may still have happened
            if lease.succeed(result, outputs):
                return "succeeded"
            maybe_saved = False
            raise LeaseLost
    except LeaseLost:
        return "stopped"
    except _OUTAGES:
        raise
    except Exception as error:
        if lease.fail(_explain(error, lease.job.id)):
            maybe_saved = False
        return "failed"
    finally:
        if not maybe_saved:
            outputs.discard()


def _explain(error: Exception, job_id: str) -> JobError:
    if isinstance(error, InputError):
        cause = "limit" if isinstance(error, LimitError) else "input"
        return JobError.model_validate({"cause": cause, "detail": plain_text(str(error))})
    log.error("%s failed", job_id, exc_info=error)
    if isinstance(error, MemoryError):
        return JobError(cause="crash", detail="The worker ran out of memory. Split the work.")
    detail = (
        f"tofpeak itself failed, with {type(error).__name__}. The input is kept. "
        f"Send the worker's log for {job_id} to the maintainers."
    )
    return JobError(cause="internal", detail=detail)
