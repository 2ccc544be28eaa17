"""Jobs that wait for others, with the test as their worker."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import redis
from sqlalchemy import select

from tests.support.samples.jobs import change_job, submit_upload
from tofpeak_store.ids import new_id
from tofpeak_store.job_state import jobs, submitting
from tofpeak_store.job_state.feed import START, read_feed
from tofpeak_store.job_state.job_inputs import GIVEN_BY, INPUT_FIELDS, MAKERS_OF_SPECTRA
from tofpeak_store.job_state.job_statistics import count_queued, queue_states
from tofpeak_store.job_state.leases import claim
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.job_state.submitting import fingerprint, submit
from tofpeak_store.job_state.sweeper import ring_for_lost_messages, take_back_expired
from tofpeak_store.specs import JOB_SPEC, RESULTS
from tofpeak_store.specs.studies import AlignResult
from tofpeak_store.sql.columns import now
from tofpeak_store.tables import DeliveryRow, JobRow, WebhookRow

TABLE = AlignResult(table_id="table_1")
LONG_AGO = now() - timedelta(hours=1)


def post(project, **spec):
    return submit(project, JOB_SPEC.validate_python(spec))[0]


def align(project, **more):
    return post(project, kind="align", metadata={}, **more)


def explore(project, source):
    return post(project, kind="explore", table_id=source.id)


def succeed(project, job):
    assert claim(project.store, job.id).succeed(TABLE, Outputs(project, job.id))


def test_a_job_waits_for_all_its_jobs_unseen_by_workers_sweeper_and_metrics(store, project):
    source, other = align(project), align(project)
    job = post(project, kind="explore", table_id=source.id, after=[other.id])
    change_job(project, job, created_at=LONG_AGO)
    assert (job.waiting_for, store.broker.backlog("studies")) == ([source.id, other.id], 2)
    state = queue_states(store.database)["studies"]
    assert (state.queued, count_queued(store.database, "studies")) == (2, 3)
    assert state.age_seconds < 600

    succeed(project, source)
    halfway = project.get(JobRow, job.id)
    assert (halfway.waiting_for, halfway.spec["table_id"]) == ([other.id], TABLE.table_id)
    assert claim(store, job.id) is None
    lease, broker = claim(store, other.id), redis.Redis.from_url(store.settings.broker_url)
    broker.flushall()
    ring_for_lost_messages(store)
    assert store.broker.backlog("studies") == 0

    lease.succeed(TABLE, Outputs(project, other.id))
    assert store.broker.backlog("studies") == 1
    assert queue_states(store.database)["studies"].age_seconds < 600
    broker.flushall()
    change_job(project, job, ready_at=LONG_AGO)
    ring_for_lost_messages(store)
    assert store.broker.backlog("studies") == 1
    assert claim(store, job.id).job.attempts == 1


def fail(project, job):
    claim(project.store, job.id).fail(jobs.JobError(cause="memory", detail="Too large."))
    return "memory", "failed: Too large."


def cancel(project, job):
    jobs.cancel(project, job.id)
    return "input", "was cancelled."


def crash(project, job):
    claim(project.store, job.id)
    change_job(project, job, lease_expires=0, crashes=project.store.settings.max_attempts)
    take_back_expired(project.store)
    return "crash", "failed: The job's process died"


def test_a_whole_chain_fails_with_the_cause_however_and_whenever_it_breaks(store, project):
    with store.database.writing() as session:
        hook = {"url": "", "events": ["job.failed"], "secret": ""}
        session.add(WebhookRow(id=new_id("webhook"), project_id=project.id, **hook))
    for mishap in (fail, cancel, crash):
        root, bystander = align(project), align(project)
        second = align(project, after=[root.id, bystander.id])
        third = explore(project, second)
        diamond = align(project, after=[second.id, third.id])
        cause, words = mishap(project, root)
        late = explore(project, second)
        succeed(project, bystander)

        ids = [job.id for job in (second, third, diamond, late)]
        for job in [late, *(project.get(JobRow, id_) for id_ in ids)]:
            assert (job.status, job.error["cause"], job.waiting_for) == ("failed", cause, None)
            start = f"This job did not start, because {root.id} (align) {words}"
            assert job.error["detail"].startswith(start)
        assert [job.id for job in read_feed(project, START, 100)][-6:-1] == [root.id, *ids]
        with store.database.reading() as session:
            told = session.scalars(select(DeliveryRow.job_id).where(DeliveryRow.job_id.in_(ids)))
            assert sorted(told) == ids


def test_a_study_lets_earlier_sheets_end_first_even_if_they_fail(store, project):
    sheet = post(project, kind="annotate", upload_id="upload_1")
    study, cancelled, upload = align(project), align(project), submit_upload(project)
    assert (study.waiting_for, upload.waiting_for) == ([sheet.id], None)
    assert jobs.cancel(project, cancelled.id).waiting_for is None

    fail(project, sheet)
    assert store.broker.backlog("studies") == 1
    assert claim(store, study.id)
    assert project.get(JobRow, cancelled.id).status == "cancelled"


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_a_job_is_released_whichever_commits_first_it_or_its_source(store, project, monkeypatch):
    """The one that is first holds its transaction open until the other has had time to block."""
    inside = threading.Event()

    def linger(*_):
        inside.set()
        threading.Event().wait(0.2)

    def end(job, *steps):
        outputs = Outputs(project, job.id)
        for step in steps:
            outputs.add_step(step)
        claim(store, job.id).succeed(TABLE, outputs)

    first, second = align(project), align(project)
    with ThreadPoolExecutor(1) as thread:
        ending = thread.submit(end, first, linger)
        assert inside.wait(30)
        after_the_end = explore(project, first)
        ending.result()

        inside.clear()
        join = submitting._join_chain
        monkeypatch.setattr(submitting, "_join_chain", lambda *given: linger(join(*given)))
        posting = thread.submit(explore, project, second)
        assert inside.wait(30)
        end(second)
    for job in (after_the_end, posting.result()):
        assert claim(store, job.id).job.spec["table_id"] == TABLE.table_id


def test_the_tables_of_inputs_cover_every_kind_of_job():
    fields = {name for spec in RESULTS for name in spec.model_fields if "_id" in name}
    assert fields - set(INPUT_FIELDS) == {"job_id", "upload_id", "upload_ids"}
    made = {spec.model_fields["kind"].default: set(r.model_fields) for spec, r in RESULTS.items()}
    for input_, kinds in (GIVEN_BY | {"spectrum": MAKERS_OF_SPECTRA}).items():
        assert set(kinds) == {k for k in made if made[k] & {f"{input_}_id", f"{input_}_ids"}}


def test_a_request_of_release_0_1_0_is_still_known_as_a_repeat():
    """The value is what that release computed."""
    spec = JOB_SPEC.validate_python({"kind": "align", "job_id": "job_1"})
    assert (
        fingerprint(spec, []) == "757968804f5d870fb03da94e7210800013d3c2215922447221edfbd272e90f74"
    )
