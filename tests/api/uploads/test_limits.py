"""429, on the application in this process and a store that no worker serves."""

from pathlib import Path

import pytest

from tests.support.service import problem_detail
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_api.incoming import admission
from tofpeak_store.records.keys import create_key

ONCE = {"Idempotency-Key": "once"}


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(admission, "monotonic", lambda: now[0])
    return now


def clients(store, **limits):
    """Two keys of one project."""
    store.settings = store.settings.model_copy(update=limits)
    app, keys = create_app(store), [create_key(store.database, n, "write") for n in "ab"]
    return [client_of(app, key) for key in keys]


def upload(client, headers=None, path="/v1/spectra"):
    return client.post(path, content=b"1,2", headers=headers)


def test_a_full_queue_refuses_new_work_until_it_has_room(store, clock):
    client, _ = clients(store, max_backlog=2)
    first = upload(client, ONCE).json()
    assert upload(client).status_code == 202

    again = client.post("/v1/jobs", json=first["spec"])
    for reply in (upload(client), upload(client, {"Idempotency-Key": "new"}), again):
        assert "2 jobs are waiting in the queue spectra" in problem_detail(reply, 429)
        assert int(reply.headers["retry-after"]) > 0
    assert len(list(Path(store.settings.storage_url).rglob("upload_*"))) == 2

    assert upload(client, ONCE).json()["id"] == first["id"]
    assert upload(client, path="/v1/images").status_code == 202
    assert client.post(f"/v1/jobs/{first['id']}/cancel").status_code == 200
    assert upload(client).status_code == 202


def test_a_backlog_that_another_api_made_is_noticed(store, clock):
    (one, _), (other, _) = clients(store, max_backlog=2), clients(store, max_backlog=2)
    assert [upload(client).status_code for client in (one, other)] == [202, 202]
    clock[0] += 1
    assert upload(one).status_code == 429


def test_a_key_past_its_rate_waits_as_long_as_it_is_told(store, clock):
    client, other = clients(store, requests_per_minute=3)
    first = upload(client, ONCE).json()
    assert [client.get("/v1/jobs").status_code for _ in range(3)] == [200, 200, 429]

    refused = upload(client)
    assert "3 requests a minute" in problem_detail(refused, 429)
    assert upload(client, ONCE).json()["id"] == first["id"]
    assert client.get("/v1/jobs", headers=ONCE).status_code == 429
    assert other.get("/v1/jobs").status_code == client.get("/healthz").status_code == 200

    clock[0] += int(refused.headers["retry-after"]) - 1
    assert upload(client).status_code == 429
    clock[0] += 1.001
    assert upload(client).status_code == 202
