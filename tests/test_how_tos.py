"""The how-tos work as they are written."""

import json

from tests.support.manual import code, needs_curl, run_page
from tests.support.processes import wait_until
from tests.support.samples.examples import write_example_files
from tests.support.samples.uploads import MASSES, assert_has_the_masses, csv_file, zip_file
from tests.support.service import Client


@needs_curl
def test_connecting_a_lims(embedded, receiver, tmp_path):
    (tmp_path / "spectrum.csv").write_bytes(csv_file())
    write_example_files("maldi", tmp_path)
    with embedded.client("admin") as admin:
        run_page("lims.md", "sh", tmp_path, admin, RECEIVER=receiver.url("/how-to"))
        (model,) = admin.every("/v1/models")
    saved = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("*.json")}

    assert_has_the_masses(saved["peaks"]["items"])
    (job,) = saved["jobs"]["items"]
    assert (tmp_path / "handled.txt").read_text() == f"{job['id']} succeeded\n"
    assert saved["accepted"].keys() == saved["blurred"].keys() == {"items", "next"}
    assert saved["both"]["items"][1]["superseded_by"] in saved["later"]["result"]["spectrum_ids"]
    assert saved["strict"]["spec"]["settings"]["false_peaks"] == 0.01
    assert saved["deleted"]["spectrum_id"] == saved["peaks"]["spectrum_id"]

    assert saved["key"]["scope"] == "write"
    with Client(embedded.url, saved["key"]["secret"]) as revoked:
        assert revoked.get("/v1/spectra").status_code == 401

    assert model["id"] == saved["trained"]["result"]["model_id"]
    assert model["name"] == "species model of Plate 7"
    assert (saved["dry-run"]["deleted"], len(saved["dry-run"]["held_back"])) == ([], 12)
    gone = {thing["id"] for thing in saved["forced"]["deleted"] if thing["kind"] == "spectrum"}
    assert len(gone) == 12
    assert gone < {entry["id"] for entry in saved["deletions"]["items"]}

    defined = {}
    exec(code("lims.md", "python"), defined)
    wait_until(lambda: len(receiver.requests("/how-to")) == 5)  # the preset's job, and the chain
    secret = (tmp_path / "secret").read_text().strip()
    told = {defined["ended_job"](secret, r.body, r.headers) for r in receiver.requests("/how-to")}
    assert {saved["strict"]["id"], saved["trained"]["id"]} < told


@needs_curl
def test_the_three_ways_to_upload(embedded, tmp_path):
    for seed, name in enumerate(["a.csv", "b.csv"]):
        (tmp_path / name).write_bytes(csv_file(seed))
    with embedded.client() as client:
        run_page("api.md", "sh", tmp_path, client)
        arrays, *parts, raw = client.every("/v1/spectra")
    assert (raw["name"], arrays["centroided"]) == ("a.csv", True)
    assert [part["metadata"]["batch"] for part in parts] == [7, 7]


def test_using_tofpeak_from_another_service(embedded, tmp_path):
    with embedded.client() as client:
        client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(3)}))
        output = run_page("other-services.md#Search for masses#Export", "python", tmp_path, client)

    assert output.count("±") == 3 * len(MASSES)
    starts = {path.name: path.read_text()[:9] for path in tmp_path.iterdir()}
    assert abs(float(starts.pop("peaks.pmf")) - MASSES[0]) < 0.1
    assert starts == {
        "peaks.csv": "mz,mz_sig",
        "peaks.mzml": "<?xml ver",
        "peaks.mgf": "BEGIN ION",
        "table.csv": "spectrum_",
        "table.mztab": "MTD\tmzTab",
    }
