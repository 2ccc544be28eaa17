"""An answer that says an upload is kept is true, whatever befalls it or its repeats."""

import asyncio
import functools
import hashlib
import inspect
import sys
import threading
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support.samples.jobs import change_job
from tests.support.samples.uploads import csv_file, zip_file
from tests.support.service import problem_detail
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_store.errors import SetupError
from tofpeak_store.job_state.broker import Broker
from tofpeak_store.records.keys import create_key
from tofpeak_store.tables import JobRow, UploadRow
from tofpeak_worker.runner import run_job

KEYED = {"Idempotency-Key": "k"}
WATCHED = ("receiving", "uploads", "folder_storage", "receipts", "submitting", "broker", "waiting")
OF_LIBRARIES = ("do_commit", "send_task", "next_message", "note_message")
RESUMABLE = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


@pytest.fixture
def key(project):
    return create_key(project.store.database, "test", "write", project.name)


@pytest.fixture
def client(store, key):
    return client_of(create_app(store), key)


@functools.cache
def is_watched(filename, function):
    ours = "tofpeak_" in filename and Path(filename).stem in WATCHED and function[0] != "<"
    return ours or function in OF_LIBRARIES


class Attempt:
    """One request. A step is the first entry to, or return from, a function on the upload's way."""

    def __init__(self, app, request, step=None, cancel=False):
        self.steps, self.status = [], None
        self._request, self._step, self._cancel = request, step, cancel
        self._over, self._observer = threading.Event(), self._observe if step else None
        before = set(threading.enumerate())
        threading.setprofile(self._observer)
        try:
            asyncio.run(self._run(app))
        finally:
            threading.setprofile(None)
        for thread in set(threading.enumerate()) - before:  # a cancelled request's may work on
            thread.join()

    async def _run(self, app):
        async def answer(request):
            body = await request.aread()
            pieces = [body[:20], body[20:]]

            def next_message():
                piece = pieces.pop(0)
                return {"type": "http.request", "body": piece, "more_body": bool(pieces)}

            def note_message(message):
                self.status = message.get("status", self.status)

            async def receive():
                return next_message()

            async def send(message):
                note_message(message)

            headers = [(name.lower(), value) for name, value in request.headers.raw]
            scope = {"type": "http", "method": "POST", "path": request.url.path}
            await app(scope | {"headers": headers, "query_string": b""}, receive, send)

        self._loop, self._task = (
            asyncio.get_running_loop(),
            asyncio.create_task(answer(self._request)),
        )
        sys.setprofile(self._observer)
        try:
            with suppress(asyncio.CancelledError, ZeroDivisionError):
                await self._task
        finally:
            sys.setprofile(None)
            self._over.set()

    def _observe(self, frame, event, _argument):
        if event not in ("call", "return") or not is_watched(
            frame.f_code.co_filename, frame.f_code.co_name
        ):
            return
        step = (frame.f_code.co_qualname, event)
        if step not in self.steps and not frame.f_code.co_flags & RESUMABLE:
            self.steps.append(step)
            if step == self._step:
                self._strike()

    def _strike(self):
        if not self._cancel:
            raise ZeroDivisionError
        self._loop.call_soon_threadsafe(self._task.cancel)
        if threading.current_thread() is not threading.main_thread():
            assert self._over.wait(30)  # the request cleans up while this thread is in mid-step


@pytest.mark.parametrize(
    ("store", "body", "cancel"),
    [
        ("sqlite", {"content": b"1,2\n" * 9}, True),
        ("postgres", {"files": [("file", b"1"), ("file", b"2")]}, False),
    ],
    indirect=["store"],
    ids=["a raw body cancelled", "a multipart body that fails"],
)
def test_no_step_can_lose_or_double_an_upload(project, key, body, cancel):
    def attempt(name, *fault):
        headers = {"Authorization": f"Bearer {key}", "Idempotency-Key": str(name)}
        request = httpx.Request("POST", "http://app/v1/spectra", headers=headers, **body)
        return Attempt(app, request, *fault)

    def jobs_of(name):
        jobs = project.page(JobRow, JobRow.idempotency_key == str(name), cursor=None, limit=9)[0]
        for id_ in (id_ for job in jobs for id_ in job.spec["upload_ids"]):
            with project.store.storage.open(id_) as file:
                assert hashlib.sha256(file.read()).hexdigest() == project.get(UploadRow, id_).sha256
        return len(jobs)

    app = create_app(project.store)
    attempt("warm-up")
    steps, outcomes = attempt("undisturbed", "no step").steps, set()
    for step in steps:
        project.store.broker._resting_until = 0
        first = attempt(step, step, cancel)
        assert step in first.steps
        outcomes.add((first.status == 202, jobs_of(step)))
        assert (attempt(step).status, jobs_of(step)) == (202, 1), step
    assert outcomes == {(False, 0), (False, 1), (True, 1)}
    assert len(steps) > 40


def test_a_broker_that_raises_anything_does_not_fail_the_request(store, client, monkeypatch):
    monkeypatch.setattr(store.broker, "_send", lambda *_: 1 / 0)
    assert client.post("/v1/spectra", content=b"1,2").status_code == 202


@pytest.mark.parametrize(
    ("ending", "named"),
    [
        (":1/0?health_check_interval=10", "health_check_interval"),  # only redis-py takes it
        (":1/0?heartbeat=10", "heartbeat"),  # only kombu does
        (":port/0", "port"),
        (":1/zero", "must look like"),
    ],
)
def test_a_broker_url_that_either_library_refuses_is_refused_at_once(ending, named):
    with pytest.raises(SetupError, match=named) as refusal:
        Broker(f"redis://:hunter2@127.0.0.1{ending}")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("status", ["queued", "failed"])
def test_a_repeat_makes_up_for_a_lost_file(project, client, status):
    first = client.post("/v1/spectra", content=b"1,2", headers=KEYED).json()
    project.store.storage.delete(first["spec"]["upload_ids"][0])
    change_job(project, project.get(JobRow, first["id"]), status=status)

    again = client.post("/v1/spectra", content=b"1,2", headers=KEYED).json()
    assert (again["id"] == first["id"], again["status"]) == (status == "queued", "queued")
    assert client.get(f"/v1/uploads/{again['spec']['upload_ids'][0]}/file").content == b"1,2"


def test_deleted_spectra_are_stored_again_under_their_key(store, client):
    def send():
        return client.post("/v1/spectra", content=archive, headers=KEYED)

    def spectra_of(reply):
        run_job(store, reply.json()["id"])
        return client.get(reply.headers["location"]).json()["result"]["spectrum_ids"]

    archive = zip_file({"a.csv": csv_file(1), "b.csv": csv_file(2)})
    one, other = spectra_of(send())
    client.delete(f"/v1/spectra/{one}")
    assert "1 of its 2 spectra" in problem_detail(send(), 409)

    client.delete(f"/v1/spectra/{other}")
    anew = send()
    assert "idempotent-replayed" not in anew.headers
    assert [client.get(f"/v1/spectra/{x}/file").content for x in spectra_of(anew)] == [archive] * 2
    assert send().json()["id"] == anew.json()["id"]
