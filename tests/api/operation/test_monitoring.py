"""Metrics, readiness and request ids, on the application in this process."""

import threading
from datetime import timedelta

import pytest
from sqlalchemy import select

from tests.support.metrics import scrape
from tests.support.samples.jobs import change_job
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_api.request_log import RequestLog
from tofpeak_api.routers import health
from tofpeak_store.ids import first_id_at
from tofpeak_store.job_state import job_statistics
from tofpeak_store.specs import QUEUES
from tofpeak_store.sql.columns import now
from tofpeak_store.tables import JobRow, job_totals


@pytest.fixture
def api(store):
    return client_of(RequestLog(create_app(store), access_log=True))


def add_job(project, minutes_ago, status, seconds=None, cause=None):
    created = now() - timedelta(minutes=minutes_ago)
    job = JobRow(id=first_id_at("job", created), project_id=project.id, status=status)
    job.kind, job.queue, job.spec, job.error = "pick", "spectra", {}, cause and {"cause": cause}
    if seconds:
        job.started_at, job.finished_at = created, created + timedelta(seconds=seconds)
    with project.store.database.writing() as session:
        session.add(job)
    return job


def test_metrics_tell_of_queues_times_and_failures(project, api):
    add_job(project, 5, "queued")
    add_job(project, 1, "queued")
    add_job(project, 9, "running")
    add_job(project, 2, "cancelled")
    add_job(project, 3, "failed", 1, "timeout")
    for minutes_ago, seconds in ((60, 0.04), (4, 2), (6, 5000)):
        add_job(project, minutes_ago, "succeeded", seconds)

    found = scrape(api)
    assert [found["tofpeak_queue_depth", queue] for queue in ("spectra", "images")] == [2, 0]
    assert 300 <= found["tofpeak_queue_age_seconds", "spectra"] < 500
    assert found["tofpeak_jobs_running", "spectra"] == 1
    endings = ("succeeded", "failed", "cancelled")
    assert [found["tofpeak_jobs_total", "pick", status] for status in endings] == [3, 1, 1]
    assert [found["tofpeak_job_failures_total", cause] for cause in ("timeout", "crash")] == [1, 0]
    limits = ("0.025", "0.05", "1.0", "5.0", "3600.0", "+Inf")
    assert [found["tofpeak_job_seconds_bucket", "pick", le] for le in limits] == [0, 1, 1, 2, 2, 3]
    assert found["tofpeak_job_seconds_sum", "pick"] == pytest.approx(5002.04, abs=0.01)


def test_saved_totals_count_each_job_once_even_one_that_ends_late(project, api, monkeypatch):
    monkeypatch.setattr(job_statistics, "_WORTH_SAVING", 1)
    for minutes_ago in (90, 80, 30, 1):
        add_job(project, minutes_ago, "succeeded", 1)
    slow = add_job(project, 60, "running")

    def counted_and_saved():
        counted = scrape(api)["tofpeak_jobs_total", "pick", "succeeded"]
        with project.store.database.reading() as session:
            saved = session.scalars(select(job_totals.c.totals)).one()
        return counted, sum(job_statistics.Total(*total).jobs for total in saved)

    assert counted_and_saved() == counted_and_saved() == (4, 2)
    change_job(project, slow, status="succeeded")
    assert counted_and_saved() == counted_and_saved() == (5, 4)


def test_a_part_that_hangs_is_reported_away_and_asked_once(store, api, monkeypatch):
    asked, thawed = [], threading.Event()
    monkeypatch.setattr(health, "_PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(store.storage, "check", lambda: asked.append(1) or thawed.wait(60))
    store.broker.report_worker(QUEUES)
    for _ in range(2):
        reply = api.get("/readyz")
        assert (reply.status_code, reply.json()["storage"]) == (503, False)
    assert asked == [1]
    thawed.set()
    monkeypatch.setattr(health, "_PATIENCE_SECONDS", 30)
    assert api.get("/readyz").status_code == 200


def test_every_reply_has_a_request_id_and_keeps_a_plain_one(store, api, monkeypatch, caplog):
    def id_for(given, path="/v1/jobs"):
        return api.get(path, headers={"X-Request-ID": given}).headers["x-request-id"]

    assert id_for("lims-42") == "lims-42"
    assert len({id_for(""), id_for(""), id_for('a "b"'), id_for("a" * 101)} - {'a "b"'}) == 4

    monkeypatch.setattr(store.database, "reading", lambda: 1 / 0)
    assert id_for("broken", "/metrics") == "broken"
    assert "ZeroDivisionError" in caplog.text
