"""Faults of a real API, two workers, Postgres and Redis."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import redis

from tests.support.faults.disks import unmounted
from tests.support.faults.lab import frozen, kill, paused
from tests.support.processes import living, wait_until
from tests.support.samples.uploads import csv_file
from tests.support.service import succeeded
from tofpeak_api.incoming.bodies import BLOCK_BYTES
from tofpeak_store.job_state.broker import Broker

long = pytest.mark.long


@pytest.fixture
def lab(cluster):
    return cluster


@long
def test_a_killed_job_process_and_the_arrays_that_it_leaves(lab, stream, recovered):
    before = set(lab.service.files.rglob("spectrum_*"))
    job = stream.hold_a_job()
    os.kill(job.pid, signal.SIGKILL)
    recovered()
    named = {spectrum["id"] for spectrum in stream.client.every("/v1/spectra")}
    new = set(lab.service.files.rglob("spectrum_*")) - before
    (orphan,) = (path for path in new if path.name not in named)
    wait_until(lambda: not orphan.exists())
    stream.verify()
    assert job.read()["attempts"] == 2


def test_a_killed_worker(lab, stream, recovered):
    job = stream.hold_a_job()
    kill(worker := lab.worker_of(job))
    recovered()
    lab.replace(worker)
    assert job.read()["attempts"] == 2


@long
def test_a_killed_api(lab, stream, recovered):
    kill(lab.api)
    lab.start_api()
    recovered()
    assert "no answer" in stream.refusals


def test_redis_killed_and_restarted_empty(lab, stream, pace, recovered):
    jobs = [stream.hold_a_job() for _ in lab.workers]
    stream.wait_for_more(4)  # so that messages are lost, both in the broker and in the workers
    lab.redis.stop()
    for job in jobs:
        job.let_go()
    pace.sit_out()
    stream.wait_for_more()
    lab.redis.start()
    recovered()
    assert stream.refusals == []
    assert [job.read()["attempts"] for job in jobs] == [1, 1]


@long
def test_redis_frozen(lab, stream, pace, recovered):
    with paused(lab.redis.process):
        pace.sit_out()
        stream.wait_for_more()
    recovered()
    assert stream.refusals == []


@pytest.mark.parametrize(
    "how", [pytest.param(signal.SIGINT, marks=long), signal.SIGQUIT], ids=["cleanly", "by a crash"]
)
def test_postgres_restarted(lab, stream, pace, recovered, how):
    ending = stream.hold_a_job("wait in commit")
    lab.postgres.process.stop(how)
    ending.let_go()
    pace.sit_out()
    lab.postgres.start()
    recovered()
    assert set(stream.refusals) == {503}
    assert ending.read()["attempts"] == 2


def test_postgres_read_only_as_after_a_failover(lab, stream, pace, recovered):
    ending = stream.hold_a_job()
    with lab.postgres.read_only():
        stream.wait_until(lambda: stream.refusals)
        ending.let_go()
        assert stream.client.get("/readyz").json()["database"] is False
        pace.sit_out()
    recovered()
    assert set(stream.refusals) == {503}
    assert [worker.popen.poll() for worker in lab.workers] == [None, None]


def test_an_unmounted_share(lab, stream, pace, recovered):
    jobs = [stream.hold_a_job() for _ in lab.workers]
    stream.wait_for_more()  # these are yet to be read
    with unmounted(lab.service.files):
        stream.wait_until(lambda: stream.refusals)
        acknowledged = len(stream.acknowledged)
        for job in jobs:
            job.let_go()
        assert stream.client.get("/readyz").json()["storage"] is False
        assert_no_worker_reports(lab, pace)
        assert len(stream.acknowledged) == acknowledged
    recovered()
    assert set(stream.refusals) == {503}


def assert_no_worker_reports(lab, pace):
    """Rather than wait for the last report to expire, it is deleted."""
    time.sleep(0.2)
    assert redis.Redis.from_url(lab.redis.url).delete("tofpeak:worker:spectra")
    pace.sit_out()
    assert not Broker(lab.redis.url).has_worker("spectra")


def test_only_processes_that_answer_count_as_workers_and_idle_ones_hold_no_connection(
    lab, stream, pace
):
    def connections(pid):
        return [c for c in psutil.Process(pid).net_connections() if lab.postgres.port in c.raddr]

    jobs, broker = [stream.hold_a_job() for _ in lab.workers], Broker(lab.redis.url)
    redis.Redis.from_url(lab.redis.url).delete("tofpeak:worker:spectra")
    wait_until(lambda: broker.has_worker("spectra"))  # though every process is busy
    assert [1 <= len(connections(job.pid)) <= 2 for job in jobs] == [True, True]
    for job in jobs:
        job.let_go()
    stream.verify()
    wait_until(lambda: not any(connections(job.pid) for job in jobs))

    with frozen([job.pid for job in jobs]):
        assert_no_worker_reports(lab, pace)
    wait_until(lambda: broker.has_worker("spectra"))


@pytest.mark.parametrize("holding", ["files", pytest.param("tables", marks=long)])
def test_a_full_disk(lab, disk, stream, pace, recovered, holding):
    with stream.meeting_a_full(disk if holding == "files" else lab.tables):
        pace.sit_out()
    recovered()
    assert set(stream.refusals) == {507}


@pytest.mark.parametrize("fault", [pytest.param("wait", marks=long), "wait in commit"])
def test_a_paused_worker_that_wakes_after_a_takeover(lab, stream, recovered, fault):
    job = stream.hold_a_job(fault)
    with paused(lab.worker_of(job)):
        wait_until(lambda: job.read()["status"] == "succeeded")
        taken_over = job.read()
        job.let_go()
    recovered()
    assert job.read() == taken_over
    assert taken_over["attempts"] == 2


def test_messages_delivered_twice(lab, stream, recovered):
    running, broker = stream.hold_a_job(), Broker(lab.redis.url)
    for _ in range(3):
        stream.wait_for_more(1)
        for job_id in list(stream.acknowledged.values()):
            broker.ring("spectra", job_id)
    wait_until(lambda: broker.backlog("spectra") == 0)
    running.let_go()
    recovered()
    assert {job["attempts"] for job in stream.client.every("/v1/jobs")} == {1}


def test_one_idempotency_key_sent_concurrently(lab, stream, recovered):
    before = set(lab.service.files.rglob("upload_*"))
    with ThreadPoolExecutor(12) as threads:
        job_ids = set(threads.map(stream.send, [stream.new_file()] * 12))
    recovered()
    assert len(job_ids) == 1
    assert stream.refusals == []
    assert len(set(lab.service.files.rglob("upload_*")) - before) < len(stream.acknowledged)


def test_a_client_that_disconnects_halfway(lab, stream, recovered):
    def drafts():
        return set(lab.service.files.rglob("upload_*.part"))

    before, body = drafts(), csv_file() + b"\n" * BLOCK_BYTES
    head = (
        f"POST /v1/spectra HTTP/1.1\r\nHost: lab\r\nContent-Length: {2 * len(body)}\r\n"
        f"Authorization: {stream.client.headers['Authorization']}\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", lab.port)) as connection:
        connection.sendall(head.encode() + body)  # which would read as a whole spectrum
        stream.wait_for_more()
        assert drafts() - before
    recovered()
    assert drafts() == before


def test_sigterm_drains_a_worker(lab, stream, recovered):
    job = stream.hold_a_job()
    worker = lab.worker_of(job)
    family = worker.descendants()
    worker.popen.terminate()
    time.sleep(2.5)  # longer than a quick lease, which must be renewed while the worker drains
    job.let_go()
    assert worker.popen.wait(30) == 0
    assert living(family) == []
    lab.replace(worker)
    recovered()
    assert job.read()["attempts"] == 1


@long
def test_sigterm_drains_the_api(lab, stream, recovered):
    def slowly():
        yield b"mz,intensity\n"
        stream.wait_for_more()
        lab.api.popen.terminate()
        stream.wait_until(lambda: stream.refusals)
        yield csv_file().partition(b"\n")[2]

    with lab.service.client() as client:
        reply = client.upload(slowly(), headers={})
        lab.api.popen.wait(30)
        lab.start_api()
        assert client.finished(reply.json()["id"])["status"] == "succeeded"
    recovered()


def test_cancel_ends_a_job_that_never_looks_up(stream, recovered):
    job = stream.hold_a_job(doomed=True)
    assert stream.client.post(f"/v1/jobs/{job.id}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: not living([job.pid]))
    recovered()
    assert job.read()["status"] == "cancelled"


def test_jobs_that_crash_hoard_or_break_fail_with_the_reason(stream, recovered):
    ids = [stream.send_doomed(fault=fault) for fault in ("crash", "hoard", "bug")]
    crash, hoard, bug = map(stream.client.finished, ids)
    recovered()

    assert (crash["error"]["cause"], crash["attempts"]) == ("crash", 3)
    assert (hoard["error"]["cause"], hoard["attempts"]) == ("memory", 1)
    assert "1,024 MiB" in hoard["error"]["detail"]
    assert (bug["error"]["cause"], bug["attempts"]) == ("internal", 1)
    assert "secret" not in bug["error"]["detail"]


def test_waiting_clients_outnumber_threads_while_no_worker_runs(lab):
    waiters = 60  # the server has 40 threads, and fewer connections
    with lab.service.client() as client, ThreadPoolExecutor(waiters) as threads:
        with paused(lab.workers[0]), paused(lab.workers[1]):
            assert client.upload(b"1,2", {"Prefer": "wait=0.1"}).status_code == 202
            replies = threads.map(client.upload, [b"1,2"] * waiters)
            wait_until(lambda: len(client.every("/v1/jobs", status="queued")) == waiters + 1)
        assert all(succeeded(reply) for reply in replies)
