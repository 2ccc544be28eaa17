"""The same filters work on every list."""

from fastapi import Request

from tests.support.samples.everything import QUICK
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak_api.lists.collections import COLLECTIONS
from tofpeak_store.records.keys import find_key
from tofpeak_store.search import label_filters, locating
from tofpeak_store.settings import Settings
from tofpeak_store.store import Project, Store


def listed(client, **params):
    return {
        each.path: {item["id"] for item in client.every(f"/v1/{each.path}", **params)}
        for each in COLLECTIONS
    }


def without(everything, part):
    return {path: ids - part[path] for path, ids in everything.items()}


def add_one_of_everything(client, sample):
    """All of it is about this sample."""
    files = zip_file({f"{n}.csv": csv_file(n) for n in range(6)})
    ids = client.add_spectra(files, filename=f"{sample}.zip")
    for n, id_ in enumerate(ids):
        client.patch(f"/v1/spectra/{id_}", json={"metadata": {"sample_id": sample, "side": n % 2}})
    table_id = client.run(kind="align", spectrum_ids=ids)["table_id"]
    client.run(kind="explore", bootstraps=5, table_id=table_id)
    client.run(kind="compare", label="side", table_id=table_id)
    client.run(kind="train", label="side", table_id=table_id, **QUICK)
    model_id = client.run(kind="library", spectrum_ids=ids, label="side")["model_id"]
    client.run(kind="predict", spectrum_ids=ids[:1], model_id=model_id)
    client.run(kind="calibrate", spectrum_id=ids[0], references=MASSES)
    query = {"metadata": f'{{"sample_id": "{sample}"}}', "filename": f"{sample}.npz"}
    made = succeeded(client.post("/v1/images", content=cube_file(), params=query, headers=WAIT))
    client.run(kind="factorize", image_id=made["image_id"], components=2)
    client.run(kind="segment", image_id=made["image_id"])
    assert client.upload(b"no spectrum", **query).status_code == 422
    return ids


def selected(project, collection, **params):
    request = Request({"type": "http", "query_string": b""})
    conditions = collection.conditions(request, project, collection.filters(**params))
    rows, _ = project.page(collection.table, *conditions, cursor=None, limit=1000)
    return {row.id for row in rows}


def test_each_filter_selects_on_each_list(service, client, monkeypatch):
    first_ids = add_one_of_everything(client, "S1")
    first = listed(client)
    add_one_of_everything(client, "S2")
    everything = listed(client)
    second = without(everything, first)

    started = client.read(f"/v1/uploads/{min(second['uploads'])}")["created_at"]
    assert listed(client, created_after=started) == second
    assert listed(client, created_before=started) == first
    for sample, expected in (("S1", first), ("S2", second)):
        for path, ids in listed(client, sample_id=sample).items():
            # An image's spectra lack its metadata, and so does a job that names no spectra.
            is_whole = path not in ("spectra", "peak-lists", "jobs")
            assert ids == expected[path] if is_whole else set() < ids < expected[path], path
    assert not any(listed(client, sample_id="S3").values())
    for each in COLLECTIONS:
        items = client.every(f"/v1/{each.path}")
        job_id = items[0].get("job_id", items[0]["id"])
        made = [item for item in items if item.get("job_id", item["id"]) == job_id]
        assert client.every(f"/v1/{each.path}", job_id=job_id) == made != items
        assert "sample" in problem_detail(client.get(f"/v1/{each.path}?sample=S1"), 422)

    _assert_common_values_select_as_rare_ones_do(service, client, monkeypatch)

    for id_ in first_ids:
        client.patch(f"/v1/spectra/{id_}", json={"metadata": {"sample_id": "S3"}})
    before, after = listed(client, sample_id="S1"), listed(client, sample_id="S3")
    for path in ("calibrations", "tables", "explorations", "comparisons", "models", "predictions"):
        assert (before[path], after[path]) == (set(), first[path])
    assert (after["uploads"], len(before["uploads"])) == ({min(first["uploads"])}, 2)


def _assert_common_values_select_as_rare_ones_do(service, client, monkeypatch):
    """What thousands of rows match is looked for in another way."""
    store = Store(Settings(database_url=service.database_url, storage_url=str(service.files)))
    key = client.headers["authorization"].removeprefix("Bearer ")
    project = Project(store, find_key(store.database, key).project_id)
    for module in (label_filters, locating):
        monkeypatch.setattr(module, "_FEW", 1)
    for params in (
        {"sample_id": "S1"},
        {"sample_id": "S2", "metadata": '{"side": 1}'},
        {"search": "s1."},
    ):
        expected = listed(client, **params)
        for many, common in ((2, 99), (99, 99), (99, 1)):
            monkeypatch.setattr(locating, "_MANY", many)
            monkeypatch.setattr(locating, "_COMMON", common)
            assert {
                each.path: selected(project, each, **params) for each in COLLECTIONS
            } == expected
    store.database.close()
