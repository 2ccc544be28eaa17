"""The clock of this process is set forward, rather than waited for."""

from datetime import timedelta

import pytest

from tests.support.metrics import scrape
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import csv_file
from tests.support.service import WAIT, problem_detail, succeeded
from tests.support.stand_ins.inline_service import InlineClient
from tofpeak_store.deletion import retention
from tofpeak_store.files.marker import Marker
from tofpeak_store.ids import kind_of
from tofpeak_store.sql.columns import now
from tofpeak_worker.housekeeping import chores

KEYED = WAIT | {"Idempotency-Key": "k"}


@pytest.fixture
def client(project):
    return InlineClient(project)


@pytest.fixture
def expire(store, client, monkeypatch):
    """Do a worker's round so many days from now, and return the ids of what went."""

    def after(days, **settings):
        before = client.read("/v1/deletions")["next"]
        monkeypatch.setattr(retention, "now", lambda: now() + timedelta(days))
        store.settings = store.settings.model_copy(update=settings)
        for chore, _period in chores(store.settings).values():
            chore(store)
        entries = client.read("/v1/deletions", cursor=before)["items"]
        assert all(entry["cause"] == "retention" for entry in entries)
        return {entry["id"] for entry in entries}

    return after


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_raw_files_expire_and_what_was_read_from_them_goes_on_working(store, client, expire):
    job = client.upload(csv_file(), KEYED).json()
    image = succeeded(client.post("/v1/images", content=cube_file(), headers=WAIT))
    client.upload(b"no spectrum")
    old = {upload["id"] for upload in client.every("/v1/uploads")}
    (waiting,) = client.upload(csv_file(), {}).json()["spec"]["upload_ids"]
    (id_,) = job["result"]["spectrum_ids"]
    spectrum = client.read(f"/v1/spectra/{id_}")

    assert expire(1000) == expire(29, upload_retention_days=30) == set()
    assert expire(31) == old
    assert expire(32) == set()
    assert [upload["id"] for upload in client.every("/v1/uploads")] == [waiting]
    assert client.read(f"/v1/spectra/{id_}")["upload"]["sha256"] == spectrum["upload"]["sha256"]
    assert "deleted" in problem_detail(client.get(f"/v1/spectra/{id_}/file"), 410)
    assert "retention" in problem_detail(client.get(f"/v1/uploads/{min(old)}"), 404)
    assert client.run(kind="pick", spectrum_ids=[id_])
    assert client.run(kind="region", image_id=image["image_id"], layer_min=0)
    problem_detail(client.post("/v1/jobs", json=job["spec"]), 422)

    assert client.upload(csv_file(), KEYED).json()["id"] == job["id"]
    assert [x for x in store.storage.list_ids() if kind_of(x) == "upload"] == [waiting]
    assert Marker(store.database, store.storage)._may_adopt(is_marked=False)
    assert client.delete(f"/v1/spectra/{id_}").json()["upload"] == "deleted"


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_old_jobs_expire_unless_something_needs_them(store, client, expire, receiver):
    def failed():
        return client.upload(b"no spectrum").json()["id"]

    productive, emptied = (client.upload(csv_file()).json() for _ in range(2))
    client.delete(f"/v1/spectra/{emptied['result']['spectrum_ids'][0]}")
    named, last = failed(), failed()
    assert client.read("/v1/feed")["next"] == last
    store.settings = store.settings.model_copy(update={"webhook_hosts": receiver.host})
    client.post("/v1/webhooks", json={"url": receiver.url("/never-sent")})
    unsent = failed()
    waiting = client.upload(csv_file(), {}, metadata={"repeats": named}).json()["id"]
    totals, uploads = scrape(client), client.every("/v1/uploads")

    assert expire(1000) == expire(6, job_retention_days=7) == set()
    assert expire(8) == {emptied["id"], last}
    kept = [productive["id"], named, unsent, waiting]
    assert [job["id"] for job in client.every("/v1/jobs")] == kept[::-1]
    assert client.every("/v1/uploads") == uploads
    assert [job["id"] for job in client.read("/v1/feed", cursor=last)["items"]] == [unsent]
    counters = {name: value for name, value in scrape(client).items() if "queue" not in name[0]}
    assert counters == {name: totals[name] for name in counters}
    assert counters["tofpeak_job_failures_total", "input"] == 3
