"""One attempt at one job, from the claim to the commit."""

import errno
import logging
import time
from collections.abc import Callable
from functools import partial

from tofpeak.types.errors import InputError, LimitError
from tofpeak_store import database, logs
from tofpeak_store.deletion.record import has_deleted_since
from tofpeak_store.errors import NotFoundError, StorageOutage
from tofpeak_store.job_state.jobs import JobError
from tofpeak_store.job_state.leases import Lease, claim
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.plain_data import plain_text
from tofpeak_store.specs import JOB_SPEC
from tofpeak_store.store import Project, Store
from tofpeak_worker.handlers import HANDLERS
from tofpeak_worker.heartbeat import Heartbeat, LeaseLost

_OUTAGES = (*database.OUTAGES, OSError)

log = logging.getLogger(__name__)


def run_job(store: Store, job_id: str) -> None:
    started = time.monotonic()
    with logs.context(job_id=job_id):
        try:
            if lease := claim(store, job_id):
                outcome = _attempt(lease)
                log.info("%s %s in %.2f s", job_id, outcome, time.monotonic() - started)
        except _OUTAGES as error:
            log.warning("%s is left for the sweeper: %s", job_id, error)


def _attempt(lease: Lease) -> str:
    outputs = Outputs(Project(lease.store, lease.job.project_id), lease.job.id)
    try:
        _work(lease, outputs)
    except LeaseLost:
        outputs.discard()
        return "stopped"
    except Exception as error:
        return _give_up(lease, outputs, error)
    return "succeeded"


def _work(lease: Lease, outputs: Outputs) -> None:
    with Heartbeat(lease) as heartbeat:
        spec = JOB_SPEC.validate_python(lease.job.spec)
        result = HANDLERS[type(spec)](spec, outputs, heartbeat.report)
        if not lease.succeed(result, outputs):
            raise LeaseLost


def _give_up(lease: Lease, outputs: Outputs, error: Exception) -> str:
    # A commit whose answer is lost may still have happened, and then the rows need the files.
    in_doubt = outputs.offered and not database.is_full(error)
    passing = database.is_outage(error) or _is_storage_outage(lease.store, error)
    passing = passing or _met_a_deletion(lease, outputs.project, error)
    if not in_doubt:
        outputs.discard()  # first, because the database may need the room
    if passing:
        log.warning("%s met an outage: %s", lease.job.id, error)
        outcome, held = "was postponed", _patiently(lease.store, lease.postpone)
    elif isinstance(error, OSError):
        raise error  # it may pass or last, so it counts as a crash when the lease runs out
    else:
        failing = partial(lease.fail, _explain(error, lease.job.id))
        outcome, held = "failed", _patiently(lease.store, failing)
    if in_doubt and held:
        outputs.discard()
    return outcome


def _met_a_deletion(lease: Lease, project: Project, error: Exception) -> bool:
    """The next attempt applies its filter to what is left, or fails at once and names the loss."""
    if not (isinstance(error, NotFoundError | FileNotFoundError) and lease.job.started_at):
        return False
    return has_deleted_since(project, lease.job.started_at)


def _is_storage_outage(store: Store, error: Exception) -> bool:
    if not isinstance(error, OSError):
        return False
    if isinstance(error, StorageOutage) or error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    try:
        store.storage.check()
    except _OUTAGES:
        return True
    return False


def _patiently(store: Store, change: Callable[[], bool]) -> bool:
    """Wait for the database, without which this process could take no other job anyway."""
    while True:
        try:
            return change()
        except database.OUTAGES as error:
            if not database.is_outage(error):
                raise
            time.sleep(store.settings.beat_seconds)


def _explain(error: Exception, job_id: str) -> JobError:
    if isinstance(error, InputError):
        cause = "limit" if isinstance(error, LimitError) else "input"
        return JobError.model_validate({"cause": cause, "detail": plain_text(str(error))})
    log.error("%s failed", job_id, exc_info=error)
    if isinstance(error, MemoryError):
        return JobError(cause="memory", detail="The worker ran out of memory. Split the work.")
    detail = (
        f"tofpeak itself failed, with {type(error).__name__}. The input is kept. "
        f"Send the worker's log for {job_id} to the maintainers."
    )
    return JobError(cause="internal", detail=detail)
