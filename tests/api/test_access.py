import re

from tests.support.service import Client, problem_detail
from tests.support.uploads import csv_file


def operations(client):
    paths = client.read("/openapi.json")["paths"]
    return [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]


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
                assert "scope write" in problem_detail(reader.request(method, path), 403)


def test_the_operators_key_works(service):
    with Client(service.url, service.admin_key) as admin:
        assert admin.add_spectra(csv_file())


def test_another_project_sees_nothing_on_any_route(service, client):
    job = client.upload(csv_file(), metadata={"a": 1}).json()
    ids = {
        "job_id": job["id"],
        "upload_id": job["spec"]["upload_ids"][0],
        "spectrum_id": job["result"]["spectrum_ids"][0],
        "peak_list_id": job["result"]["peak_list_ids"][0],
    }
    with service.client() as other:
        for method, path in operations(other):
            names = set(re.findall(r"{(\w+)}", path))
            if names and names <= set(ids):
                assert client.request(method, path.format(**ids)).status_code in (200, 409)
                assert "has no" in problem_detail(other.request(method, path.format(**ids)), 404)
        for path in ("/v1/spectra?metadata.a=1", "/v1/jobs", "/v1/peaks?mz=55&ppm=2000"):
            assert client.read(path)["items"] != other.read(path)["items"] == []
        pick = {"kind": "pick", "spectrum_ids": [ids["spectrum_id"]]}
        for spec in (pick, job["spec"]):
            assert "has no" in problem_detail(other.post("/v1/jobs", json=spec), 422)


def test_nul_in_a_request_reaches_neither_database_nor_reply(client):
    assert "\0" not in problem_detail(client.get("/v1/spectra/a%00b"), 404)
    assert client.read("/v1/jobs?kind=%00&cursor=%00")["items"] == []
    (id_,) = client.add_spectra(csv_file(), filename="a\0b.csv")
    assert client.read(f"/v1/spectra/{id_}")["upload"]["filename"] == "a\ufffdb.csv"
