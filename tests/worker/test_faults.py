"""A real API, worker, Postgres and Redis, with jobs and servers that misbehave."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.support.processes import (
    ROOT,
    TOFPEAK,
    Process,
    free_port,
    living,
    run_tofpeak,
    wait_until,
)
from tests.support.servers import Redis
from tests.support.service import WAIT, Client, succeeded


@pytest.fixture(scope="module")
def lab(tmp_path_factory, postgres, redis_program):
    folder, port = tmp_path_factory.mktemp("faults"), free_port()
    with ExitStack() as stack:
        redis = stack.enter_context(Redis([redis_program], folder))
        env = {
            "TOFPEAK_DATABASE_URL": postgres.new_database(),
            "TOFPEAK_BROKER_URL": redis.url,
            "TOFPEAK_STORAGE_URL": folder / "files",
            "TOFPEAK_API_KEY": "key",
            "TOFPEAK_LEASE_SECONDS": 1.5,
            "TOFPEAK_MAX_ATTEMPTS": 2,
            "TOFPEAK_JOB_SECONDS": 4,
        }
        assert run_tofpeak("migrate", env=env).returncode == 0
        script = [sys.executable, ROOT / "tests/support/faulty_worker.py"]

        def start(name, *command):
            return stack.enter_context(Process(command, folder / f"{name}.log", env))

        lab = SimpleNamespace(
            redis=redis,
            client=stack.enter_context(Client(f"http://127.0.0.1:{port}", "key")),
            api=start("api", *TOFPEAK, "api", "--port", port),
            start_worker=lambda: start("worker", *script, "worker", "--concurrency", 2),
        )
        lab.worker = lab.start_worker()
        lab.worker.wait_until(lab.client.is_ready)
        yield lab


def submit(client, **metadata):
    reply = client.upload(b"1,2", headers={}, metadata=metadata)
    assert reply.status_code == 202
    return reply.json()["id"]


def wait_until_halfway(client, job_id):
    wait_until(lambda: client.read(f"/v1/jobs/{job_id}")["progress"] == 0.5)


def test_jobs_that_crash_hang_or_break_fail_with_the_reason_and_the_queue_moves_on(lab):
    faults = [{"fault": "crash"}, {"seconds": 999}, {"fault": "bug"}, {}]
    crash, hang, bug, good = map(lab.client.finished, [submit(lab.client, **f) for f in faults])

    assert (crash["error"]["cause"], crash["attempts"]) == ("crash", 2)
    assert (hang["error"]["cause"], hang["attempts"]) == ("timeout", 1)
    assert (bug["error"]["cause"], bug["attempts"]) == ("internal", 1)
    assert "secret" not in bug["error"]["detail"]
    assert good["status"] == "succeeded"


def test_cancel_ends_a_job_that_never_looks_up(lab, tmp_path):
    job_id = submit(lab.client, seconds=999, pid_file=str(tmp_path / "pid"))
    wait_until_halfway(lab.client, job_id)

    assert lab.client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: not living([int((tmp_path / "pid").read_text())]))
    assert lab.client.read(f"/v1/jobs/{job_id}")["status"] == "cancelled"


def test_uploads_are_accepted_and_finished_across_a_broker_restart(lab):
    running = submit(lab.client, seconds=1)
    wait_until_halfway(lab.client, running)
    lab.redis.stop()
    during = [submit(lab.client) for _ in range(3)]
    assert lab.client.get("/readyz").json()["broker"] is False
    lab.redis.start()

    for job in map(lab.client.finished, [running, *during]):
        assert (job["status"], job["attempts"]) == ("succeeded", 1)


def test_sigterm_lets_a_running_job_finish_and_waiters_outnumber_threads(lab):
    job_id = submit(lab.client, seconds=2)
    wait_until_halfway(lab.client, job_id)
    family = lab.worker.descendants()
    assert lab.worker.stop(signal.SIGTERM) == 0
    assert living(family) == []
    job = lab.client.read(f"/v1/jobs/{job_id}")
    assert (job["status"], job["attempts"]) == ("succeeded", 1)

    waiters = 60  # the server has 40 threads and 15 connections
    assert lab.client.upload(b"1,2", {"Prefer": "wait=0.1"}).status_code == 202
    with ThreadPoolExecutor(waiters) as threads:
        replies = threads.map(lab.client.upload, [b"1,2"] * waiters, [WAIT] * waiters)
        wait_until(lambda: len(lab.client.read("/v1/jobs?status=queued")["items"]) == waiters + 1)
        lab.worker = lab.start_worker()
        assert all(succeeded(reply) for reply in replies)
