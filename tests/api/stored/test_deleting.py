from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tests.support.service import WAIT, problem_detail, succeeded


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

    region = client.run(kind="region", image_id=made["image_id"], layer_min=0)["spectrum_id"]
    path = f"/v1/images/{made['image_id']}"
    assert client.every(f"{path}/dependents") == [{"id": region, "kind": "spectrum"}]
    assert ids_of(
        client.delete(f"{path}?force=true").json()["deleted"], "image", "spectrum", "upload"
    ) == [
        made["image_id"],
        made["spectrum_id"],
    ]
    assert client.delete(f"/v1/spectra/{region}").json()["upload"] == "deleted"


def test_a_peak_list_stays_while_it_is_current_or_another_was_made_from_it(client):
    (id_,) = client.add_spectra(csv_file(), calibrate={"references": MASSES}, metadata={"a": 1})
    calibrated, picked = ids_of(client.every("/v1/peak-lists"))
    assert id_ in problem_detail(client.delete(f"/v1/peak-lists/{calibrated}?force=true"), 409)
    (again,) = client.run(kind="pick", spectrum_ids=[id_])["peak_list_ids"]
    assert calibrated in problem_detail(client.delete(f"/v1/peak-lists/{picked}?force=true"), 409)

    outcome = client.delete("/v1/peak-lists?metadata.a=1").json()
    assert (ids_of(outcome["deleted"]), ids_of(outcome["held_back"])) == (
        [calibrated],
        [picked, again],
    )
    assert [ids_of(held["dependents"]) for held in outcome["held_back"]] == [
        ids_of(client.every("/v1/calibrations")),
        [id_],
    ]
    found = client.every("/v1/peaks", mz=55, da=1, metadata='{"a": 1}')
    assert {peak["peak_list_id"] for peak in found} == {again}


def test_a_preset_holds_its_calibration_and_a_job_takes_its_unread_file(client):
    client.add_spectra(csv_file(), calibrate={"references": MASSES})
    (id_,) = ids_of(client.every("/v1/calibrations"))
    client.put("/v1/presets/plate_7", json={"calibration_id": id_})
    assert "the preset plate_7" in problem_detail(client.delete(f"/v1/calibrations/{id_}"), 409)
    removal = client.delete(f"/v1/calibrations/{id_}?force=true").json()
    assert {"id": "plate_7", "kind": "preset"} in removal["dependents"]
    refusal = problem_detail(client.upload(csv_file(), preset="plate_7"), 422)
    assert id_ in refusal
    assert "deleted" in refusal

    job_id = client.upload(b"no spectrum").json()["job_id"]
    (upload_id,) = client.finished(job_id)["spec"]["upload_ids"]
    assert ids_of(client.delete(f"/v1/jobs/{job_id}").json()["deleted"]) == [job_id, upload_id]


def test_a_failed_upload_that_was_deleted_can_be_sent_again_under_its_key(client):
    def send():
        return client.upload(b"no spectrum", WAIT | {"Idempotency-Key": "k"}).json()["job_id"]

    first = send()
    assert client.delete(f"/v1/uploads?job_id={first}").json()["matched"] == 1
    assert (second := send()) != first
    assert [upload["job_id"] for upload in client.every("/v1/uploads")] == [second]


def test_a_filter_deletes_what_its_dry_run_says_and_a_slip_deletes_nothing(client):
    files = zip_file({f"{n}.csv": csv_file(n) for n in range(4)})
    spectra = client.add_spectra(files, metadata={"plate": 1})
    (other,) = client.add_spectra(csv_file(), metadata={"plate": 2})
    table_id = client.run(kind="align", spectrum_ids=spectra[:2])["table_id"]
    slips = ["", "force=true", "search=", "metadata={}", "include_superseded=true", "plate=1"]
    slips += ["metadata.plate=1&" + x for x in ("limit=1", "dryrun=true", "all=true", "job_id=")]
    for slip in [*slips, "search=0.csv&search=csv"]:
        problem_detail(client.delete(f"/v1/spectra?{slip}"), 422)

    foretold = client.delete("/v1/spectra?metadata.plate=1&dry_run=true").json()
    assert (foretold["matched"], ids_of(foretold["deleted"], "spectrum", "upload")) == (
        4,
        spectra[2:],
    )
    assert ids_of(foretold["held_back"]) == spectra[:2]
    assert all(table_id in held["reason"] for held in foretold["held_back"])
    assert client.read("/v1/deletions") == {"items": [], "next": "start", "more": False}
    assert client.delete("/v1/spectra?metadata.plate=1").json() == foretold | {"dry_run": False}

    forced = client.delete("/v1/spectra?metadata.plate=1&force=true").json()
    assert (len(ids_of(forced["deleted"], "upload")), ids_of(forced["dependents"])) == (
        1,
        [table_id],
    )
    assert ids_of(client.every("/v1/spectra")) == [other]
    first = client.read("/v1/deletions", limit=4)
    rest = client.read("/v1/deletions", cursor=first["next"])
    assert (ids_of(first["items"]), first["more"]) == (ids_of(foretold["deleted"]), True)
    assert (ids_of(rest["items"]), rest["more"]) == (ids_of(forced["deleted"]), False)


def test_a_feed_cursor_outlives_its_job_and_a_repeat_remakes_what_was_deleted(client):
    def align():
        spec = {"kind": "align", "metadata": {}}
        return client.post("/v1/jobs", json=spec, headers=WAIT | {"Idempotency-Key": "k"}).json()

    client.add_spectra(zip_file({f"{n}.csv": csv_file(n) for n in range(2)}))
    first = align()
    assert client.read("/v1/feed")["next"] == first["id"]
    assert first["result"]["table_id"] in problem_detail(
        client.delete(f"/v1/jobs/{first['id']}"), 409
    )
    client.delete(f"/v1/tables/{first['result']['table_id']}")
    assert client.read("/v1/feed", cursor=first["id"])["items"] == []

    second = align()
    assert client.delete(f"/v1/jobs/{first['id']}").status_code == 200
    assert ids_of(client.read("/v1/feed", cursor=first["id"])["items"]) == [second["id"]]
    assert client.read(f"/v1/tables/{second['result']['table_id']}")


def ids_of(things, *kinds):
    return [thing["id"] for thing in things if not kinds or thing["kind"] in kinds]
