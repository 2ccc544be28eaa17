from tests.support.images import cube_file
from tests.support.service import WAIT, problem_detail, succeeded
from tests.support.uploads import MASSES, csv_file, zip_file


def test_a_spectrum_goes_with_its_peaks_and_the_last_one_takes_the_archive(service, client):
    before = service.stored_files()
    first, second = client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(2)}))
    spectrum = client.read(f"/v1/spectra/{first}")
    lists = [
        spectrum["peak_list_id"],
        *client.run(kind="pick", spectrum_ids=[first])["peak_list_ids"],
    ]

    assert client.delete(f"/v1/spectra/{first}").json() == {
        "spectrum_id": first,
        "peak_list_ids": lists,
        "upload": "kept",
        "dependents": [],
    }
    for path in (f"spectra/{first}", *(f"peak-lists/{id_}" for id_ in lists)):
        assert client.get(f"/v1/{path}").status_code == 404
    assert {peak["spectrum_id"] for peak in client.every("/v1/peaks", mz=55, da=50)} == {second}
    assert client.get(f"/v1/spectra/{second}/file").status_code == 200

    assert client.delete(f"/v1/spectra/{second}").json()["upload"] == "deleted"
    assert client.get(f"/v1/uploads/{spectrum['upload']['id']}").status_code == 404
    assert service.stored_files() == before
    assert "has no" in problem_detail(client.delete(f"/v1/spectra/{second}"), 404)


def test_what_depends_on_a_spectrum_is_named_and_outlives_it(service, client):
    before = service.stored_files()
    ids = [client.add_spectra(csv_file(seed))[0] for seed in range(3)]
    made = client.run(kind="calibrate", spectrum_id=ids[0], references=MASSES, apply_to=ids[1:2])
    table_id = client.run(kind="align", spectrum_ids=ids[1:])["table_id"]
    path, table = f"/v1/spectra/{ids[0]}", client.read(f"/v1/tables/{table_id}")

    dependents = client.every(f"{path}/dependents")
    assert dependents == [
        {"id": made["calibration_id"], "kind": "calibration"},
        {"id": made["peak_list_ids"][1], "kind": "peak_list"},
        {"id": table_id, "kind": "table"},
    ]
    assert table_id in problem_detail(client.delete(path), 409)
    assert client.read(f"{path}/peaks")["items"]

    assert client.delete(f"{path}?force=true").json()["dependents"] == dependents
    assert client.read(f"/v1/spectra/{ids[1]}/trace")["mz"]
    assert client.add_spectra(csv_file(), calibration_id=made["calibration_id"])
    for spectrum in client.every("/v1/spectra"):
        client.delete(f"/v1/spectra/{spectrum['id']}?force=true")
    values = [row["value"] for row in client.every(f"/v1/tables/{table_id}")]
    assert values == [row["value"] for row in table["items"]]
    assert {path.name for path in service.stored_files() - before} == {table_id}


def test_an_image_keeps_its_total_spectrum(client):
    made = succeeded(client.post("/v1/images", content=cube_file(), headers=WAIT))
    reply = client.delete(f"/v1/spectra/{made['spectrum_id']}?force=true")
    assert made["image_id"] in problem_detail(reply, 409)
