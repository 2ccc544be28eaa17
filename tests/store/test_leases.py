from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import redis

from tests.support.samples.jobs import change_job, submit_upload
from tofpeak_store.job_state import jobs
from tofpeak_store.job_state.leases import claim
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.job_state.sweeper import ring_for_lost_messages, take_back_expired
from tofpeak_store.specs.spectra import PickResult
from tofpeak_store.sql.columns import now
from tofpeak_store.tables import JobRow

RESULT = PickResult(peak_list_ids=[])


def test_of_many_workers_one_claims_a_job(store, project):
    job = submit_upload(project)
    with ThreadPoolExecutor(8) as threads:
        leases = list(threads.map(lambda _: claim(store, job.id), range(8)))

    assert sum(lease is not None for lease in leases) == 1


def test_a_worker_that_wakes_after_a_takeover_saves_nothing(store, project):
    job = submit_upload(project)
    sleeper = claim(store, job.id)
    take_back_expired(store)
    assert sleeper.renew(0.5)
    change_job(project, job, lease_expires=0)
    take_back_expired(store)
    successor = claim(store, job.id)

    outputs, saves = Outputs(project, job.id), []
    outputs.add_step(saves.append)
    assert not sleeper.renew(0.9)
    assert not sleeper.succeed(RESULT, outputs)
    assert not sleeper.fail(jobs.JobError(cause="input", detail="late"))
    assert successor.succeed(RESULT, outputs)
    assert len(saves) == 1
    assert claim(store, job.id) is None


def test_state_and_outputs_commit_together(store, project):
    job = submit_upload(project)
    outputs = Outputs(project, job.id)
    outputs.add_step(lambda _: 1 / 0)

    with pytest.raises(ZeroDivisionError):
        claim(store, job.id).succeed(RESULT, outputs)
    assert project.get(JobRow, job.id).status == "running"


def test_a_cancelled_job_can_be_neither_claimed_nor_finished(store, project):
    queued, running = submit_upload(project), submit_upload(project)
    lease = claim(store, running.id)
    for job in (queued, running, running):
        assert jobs.cancel(project, job.id).status == "cancelled"

    assert claim(store, queued.id) is None
    assert not lease.succeed(RESULT, Outputs(project, running.id))


def test_the_sweeper_replaces_lost_messages_but_never_doubles_a_backlog(store, project):
    for _ in range(3):
        change_job(project, submit_upload(project), created_at=now() - timedelta(minutes=1))
    ring_for_lost_messages(store)
    assert store.broker.backlog("spectra") == 3

    redis.Redis.from_url(store.settings.broker_url).flushall()
    ring_for_lost_messages(store)
    ring_for_lost_messages(store)
    assert store.broker.backlog("spectra") == 3


def test_outages_pause_a_job_and_never_use_up_its_attempts(store, project):
    job = submit_upload(project)
    for _ in range(store.settings.max_attempts + 1):
        assert claim(store, job.id).postpone()
        assert claim(store, job.id) is None
        change_job(project, job, lease_expires=0)
    claim(store, job.id)
    change_job(project, job, lease_expires=0)
    take_back_expired(store)

    assert claim(store, job.id).succeed(RESULT, Outputs(project, job.id))
