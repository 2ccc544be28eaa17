"""`tofpeak recover`, after a database has been put back to an earlier time."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from tests.support.commands import invoke
from tests.support.samples.uploads import csv_file
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_store.files import orphans
from tofpeak_store.files.receipts import receipt_id
from tofpeak_store.files.storage import UNCLAIMED
from tofpeak_store.records.keys import create_key
from tofpeak_store.sql.columns import now
from tofpeak_worker.runner import run_job

pytestmark = pytest.mark.parametrize("store", ["sqlite"], indirect=True)


class Installation:
    def __init__(self, store, folder):
        self.store, self._folder, self._app = store, folder, create_app(store)
        self.client = self.client_in("default")
        with closing(sqlite3.connect(folder / "db")) as connection:
            connection.execute(f"VACUUM INTO '{folder}/backup'")

    def client_in(self, project):
        return client_of(self._app, create_key(self.store.database, "test", "write", project))

    def restore(self):
        self.store.database.close()
        shutil.copy(self._folder / "backup", self._folder / "db")

    def recover(self, *options):
        settings = self.store.settings
        env = {"TOFPEAK_DATABASE_URL": settings.database_url}
        return invoke(
            "recover", *options, env=env | {"TOFPEAK_STORAGE_URL": settings.storage_url}
        ).stdout


@pytest.fixture
def lab(store, tmp_path):
    return Installation(store, tmp_path)


@pytest.fixture
def collect(store, monkeypatch):
    monkeypatch.setattr(orphans, "now", lambda: now() + timedelta(days=2))
    return lambda: orphans.collect_orphans(store)


def upload(client, seed, **headers):
    query = {"filename": f"{seed}.csv", "metadata": f'{{"sample_id": "S{seed}"}}'}
    return client.post("/v1/spectra", content=csv_file(seed), params=query, headers=headers).json()


@pytest.mark.parametrize("set_aside", [False, True], ids=["at once", "days later"])
def test_later_uploads_come_back_once_as_they_were_sent(lab, collect, caplog, set_aside):
    jobs = [upload(lab.client_in("new"), 1), upload(lab.client, 2, **{"Idempotency-Key": "k"})]
    run_job(lab.store, jobs[0]["id"])
    lab.restore()
    if set_aside:
        collect()
        assert "2 uploads lie in unclaimed/. `tofpeak recover`" in caplog.text
    sent_again = upload(lab.client, 2, **{"Idempotency-Key": "k"})

    assert lab.recover("--list") == "'1.csv' of new: unclaimed\n'2.csv' of default: unclaimed\n"
    queued, spare = lab.recover().splitlines()
    assert (jobs[0]["id"] in queued, sent_again["id"] in spare) == (True, True)
    assert "no upload" in lab.recover()
    assert list(lab.store.storage.list_ids(UNCLAIMED)) == []
    assert [job["id"] for job in lab.client.get("/v1/jobs").json()["items"]] == [sent_again["id"]]

    run_job(lab.store, jobs[0]["id"])
    owner = lab.client_in("new")
    (spectrum,) = owner.get("/v1/spectra?sample_id=S1").json()["items"]
    assert (spectrum["name"], spectrum["job_id"]) == ("1.csv", jobs[0]["id"])
    assert owner.get(f"/v1/spectra/{spectrum['id']}/file").content == csv_file(1)


def test_files_with_no_receipt_are_taken_for_spectra_unless_they_are_copies(lab, collect):
    ids = [upload(lab.client, seed)["spec"]["upload_ids"][0] for seed in (1, 2)]
    for id_ in ids:
        lab.store.storage.delete(receipt_id(id_))
    lab.restore()
    upload(lab.client, 2)
    assert "no upload" in lab.recover()  # for all it knows, their requests are still under way

    collect()
    queued, spare = lab.recover().splitlines()
    assert "spare copy" in spare
    run_job(lab.store, queued.rpartition(" ")[2])
    (spectrum,) = lab.client.get("/v1/spectra").json()["items"]
    assert lab.client.get(f"/v1/spectra/{spectrum['id']}/file").content == csv_file(1)


def test_a_sample_sheet_waits_again_for_its_upload_and_a_lost_model_s_job_is_left_out(lab):
    first = upload(lab.client, 1)["id"]
    sheet = lab.client.post(f"/v1/sample-sheets?job_id={first}", content="file,kind\n1,a").json()
    spec = {"kind": "library", "job_id": first, "label": "kind"}
    library = lab.client.post("/v1/jobs", json=spec).json()["id"]
    last = lab.client.post(f"/v1/spectra?model_id={library}", content=csv_file(2)).json()["id"]
    lab.restore()
    upload(lab.client, 3)

    assert f"without the lost {library}" in lab.recover()
    assert lab.client.get(f"/v1/jobs/{sheet['id']}").json()["waiting_for"] == [first]
    for id_ in (first, sheet["id"], last):
        run_job(lab.store, id_)
        assert lab.client.get(f"/v1/jobs/{id_}").json()["status"] == "succeeded"
