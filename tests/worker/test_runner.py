import errno
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.samples.jobs import submit_upload
from tofpeak.types.errors import LimitError
from tofpeak_store.ids import new_id
from tofpeak_store.job_state import jobs
from tofpeak_store.specs import SPECS
from tofpeak_store.specs.spectra import IngestSpec, PickResult
from tofpeak_store.tables import JobRow
from tofpeak_worker.handlers import HANDLERS
from tofpeak_worker.runner import run_job


def test_every_kind_of_job_has_a_handler():
    assert set(HANDLERS) == set(SPECS)


def refuse(outputs):
    raise LimitError("too many\0")


def fill_the_disk(outputs):
    raise OSError(errno.ENOSPC, "full")


def lose_a_file(outputs):
    raise FileNotFoundError


def be_cancelled(outputs):
    jobs.cancel(outputs.project, outputs.job_id)


@pytest.mark.parametrize(
    ("mishap", "status", "error"),
    [
        (refuse, "failed", {"cause": "limit", "detail": "too many\ufffd"}),
        (fill_the_disk, "queued", None),
        (lose_a_file, "running", None),  # until its lease runs out and it is tried again
        (be_cancelled, "cancelled", None),
    ],
)
def test_a_job_that_does_not_succeed_leaves_no_file(project, monkeypatch, mishap, status, error):
    def handler(spec, outputs, progress):
        outputs.add_arrays(new_id("table"), {"x": np.ones(3)})
        mishap(outputs)
        return PickResult(peak_list_ids=[])

    monkeypatch.setitem(HANDLERS, IngestSpec, handler)
    job_id = submit_upload(project).id
    run_job(project.store, job_id)

    job = project.get(JobRow, job_id)
    assert (job.status, job.error, job.result) == (status, error, None)
    assert list(Path(project.store.settings.storage_url).rglob("table_*")) == []


def test_a_job_that_passes_its_time_limit_fails_with_that_reason(project, monkeypatch):
    def endless(spec, outputs, progress):
        for _ in range(1000):
            progress(0.5)
            time.sleep(0.01)

    monkeypatch.setitem(HANDLERS, IngestSpec, endless)
    store, job_id = project.store, submit_upload(project).id
    store.settings = store.settings.model_copy(update={"job_seconds": 0.1, "lease_seconds": 1})
    run_job(store, job_id)

    job = project.get(JobRow, job_id)
    assert (job.error["cause"], job.attempts) == ("timeout", 1)
    assert "0.1 s" in job.error["detail"]
