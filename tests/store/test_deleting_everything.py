"""Store one of everything, delete it all, and find nothing left."""

import pytest
from sqlalchemy import select

from tests.support.samples.everything import fill_project
from tests.support.samples.uploads import csv_file
from tests.support.service import WAIT
from tests.support.stand_ins.inline_service import InlineClient
from tofpeak_api.lists.collections import COLLECTIONS
from tofpeak_store.files.storage import UNCLAIMED
from tofpeak_store.ids import kind_of, new_id
from tofpeak_store.settings import Settings
from tofpeak_store.store import open_storage
from tofpeak_store.tables import Base

PATHS = {collection.kind: f"/v1/{collection.path}" for collection in COLLECTIONS}
INPUTS_FIRST = (
    "upload job table calibration model image spectrum peak_list segmentation factorization "
    "exploration comparison prediction"
)
INPUTS_LAST = (
    "prediction model comparison exploration table factorization segmentation image calibration "
    "spectrum peak_list upload job"
)
SET_UP = {"projects", "keys", "storage_marker"}
RECORD = {"deletions", "deleted_jobs"}
QUERIES = {"ion-image": {"peak": 0}, "scores": {"component": 0}}


def store_everything(admin, receiver):
    ids = fill_project(admin, receiver)
    admin.run(kind="library", metadata={"study": 1}, label="side")
    admin.run(kind="assign", spectrum_ids=[ids["spectrum_id"]], polarity="positive")
    admin.run(kind="region", image_id=ids["image_id"], layer_min=0)
    admin.post("/v1/sample-sheets", content=f"id,site\n{ids['spectrum_id']},A", headers=WAIT)
    admin.add_spectra(csv_file(), supersedes=admin.add_spectra(csv_file())[0])
    assert admin.upload(b"no spectrum").json()["status"] == "failed"
    assert admin.delete("/v1/presets/usual").status_code == 204
    return ids


def listed(admin):
    more = {"spectrum": {"include_superseded": True}}
    lists = (admin.every(path, **more.get(kind, {})) for kind, path in PATHS.items())
    return {item["id"] for items in lists for item in items}


def assert_nothing_is_left(admin, store, stored):
    assert [*store.storage.list_ids(), *store.storage.list_ids(UNCLAIMED)] == []
    with store.database.reading() as session:
        tables = Base.metadata.tables.items()
        filled = {name for name, table in tables if session.execute(select(table)).first()}
    assert filled - SET_UP == RECORD
    assert sorted(entry["id"] for entry in admin.read("/v1/deletions", limit=1000)["items"]) == (
        sorted(stored)
    )


def assert_they_open(admin, routes, ids):
    """The newest of each kind, on every route that takes its id."""
    for kind, id_ in {kind_of(id_): id_ for id_ in sorted(ids)}.items():
        for route in routes:
            if route.startswith(f"{PATHS[kind]}/{{{kind}_id}}"):
                ending = route.rpartition("/")[2]
                reply = admin.get(route.format(**{f"{kind}_id": id_}), params=QUERIES.get(ending))
                allowed = {"file": (410,), f"{{{kind}_id}}": (200,)}.get(ending, (200, 422))
                assert reply.status_code in allowed, (route, reply.text)


@pytest.fixture
def admin(project, receiver):
    settings = project.store.settings
    project.store.settings = settings.model_copy(update={"webhook_hosts": receiver.host})
    return InlineClient(project)


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_by_force_and_inputs_first_the_dependents_still_open(store, admin, receiver):
    made = store_everything(admin, receiver)
    stored = listed(admin)
    assert {kind_of(id_) for id_ in stored} == set(PATHS) == set(INPUTS_FIRST.split())
    routes = [path for path, of in admin.read("/openapi.json")["paths"].items() if "get" in of]
    model = admin.read(f"/v1/models/{made['model_id']}")

    for kind in INPUTS_FIRST.split():
        foretold = admin.delete(f"{PATHS[kind]}?all=true&force=true&dry_run=true").json()
        outcome = admin.delete(f"{PATHS[kind]}?all=true&force=true").json()
        assert outcome == foretold | {"dry_run": False}
        assert outcome["held_back"] == []
        stayed = {each["id"] for each in outcome["dependents"]} & stored
        assert_they_open(admin, routes, stayed)
        if kind == "table":
            assert admin.read(f"/v1/models/{made['model_id']}") == model
            admin.run(kind="predict", model_id=model["id"], spectrum_ids=[made["spectrum_id"]])
            stored |= listed(admin)
    admin.delete("/v1/jobs?all=true&force=true")
    admin.delete(f"/v1/webhooks/{made['webhook_id']}")
    assert_nothing_is_left(admin, store, stored)


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_inputs_last_and_from_s3_little_needs_force(store, admin, receiver, s3):
    store.storage = open_storage(Settings(**s3.settings(new_id("prefix"))))
    made = store_everything(admin, receiver)
    admin.delete(f"/v1/webhooks/{made['webhook_id']}")
    stored, forced = listed(admin), set()

    for kind in INPUTS_LAST.split():
        path = PATHS[kind]
        for newest in admin.read(path, limit=1)["items"]:
            if (reply := admin.delete(f"{path}/{newest['id']}")).status_code == 409:
                reply = admin.delete(f"{path}/{newest['id']}?force=true")
                forced.add(kind)
            assert reply.status_code == 200, reply.text
            assert admin.get(f"{path}/{newest['id']}").status_code == 404
        assert admin.delete(f"{path}?all=true").json()["held_back"] == []
    assert forced == {"image", "calibration"}  # a region's spectrum, and a calibrated peak list
    assert_nothing_is_left(admin, store, stored)
