"""Every route in the OpenAPI document is held to the same rules, so a new one cannot escape."""

import re

import pytest

from tests.support.samples.everything import fill_project
from tests.support.samples.uploads import csv_file
from tests.support.service import WAIT, Client, problem_detail

OPEN_TO_ALL = {"/healthz", "/readyz"}
NEEDED_QUERIES = {
    "/v1/peaks": {"mz": 55, "ppm": 2000},
    "/v1/images/{image_id}/ion-image": {"peak": 0},
    "/v1/factorizations/{factorization_id}/scores": {"component": 0},
}


def operations(client):
    paths = client.read("/openapi.json")["paths"]
    return [(method, path) for path in paths if path not in OPEN_TO_ALL for method in paths[path]]


def test_every_route_needs_a_key(service):
    for key in (None, "wrong"):
        with Client(service.url, key) as stranger:
            for method, path in operations(stranger):
                reply = stranger.request(method, path, content="{not even JSON")
                assert "key" in problem_detail(reply, 401)
                assert reply.headers["www-authenticate"] == "Bearer"


def test_a_read_key_changes_nothing(service):
    with service.client("read") as reader:
        assert reader.read("/v1/spectra") == {"items": [], "next": None}
        for method, path in operations(reader):
            if method != "get":
                assert "not read" in problem_detail(reader.request(method, path), 403)


@pytest.mark.parametrize("collection", ["webhooks", "keys"])
def test_only_an_admin_has_webhooks_and_keys(client, collection):
    routes = [(method, path) for method, path in operations(client) if collection in path]
    assert routes
    for method, path in routes:
        assert "scope admin" in problem_detail(client.request(method, path), 403)


def test_the_operators_key_works(service):
    with Client(service.url, service.admin_key) as admin:
        assert admin.add_spectra(csv_file())


def test_another_project_sees_nothing_on_any_route(service, receiver):
    with service.client("admin") as owner, service.client("admin") as other:
        values = fill_project(owner, receiver)
        deleted = owner.delete(f"/v1/jobs/{owner.upload(b'?').json()['job_id']}?force=true").json()
        routes = operations(owner)
        for method, path in routes:
            query = NEEDED_QUERIES.get(path.removesuffix("/export"), {})
            if "{" in path and method != "put":
                reply = other.request(method, filled(path, values), params=query, json={})
                assert "has no" in problem_detail(reply, 404), (method, path)
            elif method == "delete":
                for chosen in ({"all": True}, {"job_id": values["job_id"]}):
                    outcome = other.delete(path, params=chosen | {"force": True}).json()
                    assert (outcome["matched"], outcome["deleted"]) == (0, []), path
            elif path == "/v1/keys":
                assert [key["name"] for key in other.every(path)] == ["test"]
            elif path.endswith("/export"):
                lines = [len(c.get(path, params=query).text.splitlines()) for c in (owner, other)]
                assert lines[0] > lines[1] == 1, path
            elif method == "get":
                assert owner.read(path, **query)["items"] != [], f"fill_project leaves {path} empty"
                assert other.read(path, **query)["items"] == [], path
        for job in owner.every("/v1/jobs"):
            problem_detail(other.post("/v1/jobs", json=job["spec"], headers=WAIT), 422)
        assert_ids_in_other_places_are_no_use(other, values)
        assert "deleted" not in problem_detail(other.get(f"/v1/jobs/{deleted['id']}"), 404)
        assert "cursor" in problem_detail(other.get(f"/v1/deletions?cursor={deleted['id']}"), 422)

        # The ids were real and are unharmed, so it was the key that made each a 404.
        for method, path in routes:
            if method == "get":
                assert owner.get(filled(path, values)).status_code in (200, 422), path


def assert_ids_in_other_places_are_no_use(other, values):
    for name in ("model_id", "calibration_id"):
        problem_detail(other.put("/v1/presets/theirs", json={name: values[name]}), 422)
        problem_detail(other.upload(csv_file(), **{name: values[name]}), 422)
    problem_detail(other.upload(csv_file(), preset=values["preset_name"]), 422)
    assert other.read("/v1/peaks", mz=55, da=50, spectrum_id=values["spectrum_id"])["items"] == []
    assert "cursor" in problem_detail(other.get(f"/v1/feed?cursor={values['job_id']}"), 422)


def filled(path, values):
    if unknown := set(re.findall(r"{(\w+)}", path)) - set(values):
        pytest.fail(f"Teach fill_project to make a {unknown.pop()}, so that {path} is checked.")
    return path.format(**values)


def test_nul_in_a_request_reaches_neither_database_nor_reply(client):
    assert "\0" not in problem_detail(client.get("/v1/spectra/a%00b"), 404)
    assert client.read("/v1/jobs?kind=%00&cursor=%00")["items"] == []
    (id_,) = client.add_spectra(csv_file(), filename="a\0b.csv")
    assert client.read(f"/v1/spectra/{id_}")["upload"]["filename"] == "a\ufffdb.csv"
