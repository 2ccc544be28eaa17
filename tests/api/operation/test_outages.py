"""The application in this process, on back ends that fail on demand."""

import errno
import os
from pathlib import Path

import pytest

from tests.support.service import problem_detail
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_store.database import Database
from tofpeak_store.records.keys import create_key


@pytest.fixture
def call(store):
    return client_of(create_app(store), create_key(store.database, "test", "write")).request


def test_a_full_disk_is_507_and_leaves_no_job_or_file(store, call, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert call("POST", "/v1/spectra", content=b"1,2").status_code == 202
    monkeypatch.setattr(os, "fsync", full)
    reply = call("POST", "/v1/spectra", content=b"3,4")

    assert "full" in problem_detail(reply, 507)
    assert int(reply.headers["retry-after"]) > 0
    assert len(call("GET", "/v1/jobs").json()["items"]) == 1
    assert len(list(Path(store.settings.storage_url).rglob("upload_*"))) == 1


def test_without_a_database_requests_are_503_and_readiness_says_why(store, call, tmp_path):
    absent = Database(f"postgresql://nobody@/none?host={tmp_path}")
    store.database.close()
    store.database = absent
    reply = call("POST", "/v1/spectra", content=b"1,2")

    assert "database" in problem_detail(reply, 503)
    assert int(reply.headers["retry-after"]) > 0
    assert call("GET", "/healthz").status_code == 200
    ready = call("GET", "/readyz")
    assert ready.status_code == 503
    assert {part for part, up in ready.json().items() if up is False} == {"database", "workers"}
