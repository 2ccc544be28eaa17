"""Default names, changing them, and finding and downloading by them."""

from urllib.parse import unquote

from tests.engine.formats.files import flex, mzml, mzml_spectrum
from tests.support.samples.everything import QUICK
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak_api.lists.collections import COLLECTIONS

PEAKS = b"mz,intensity\n30,300\n55,550\n80,800"


def names(client, path, **params):
    """Oldest first."""
    return [item["name"] for item in client.every(f"/v1/{path}", **params)][::-1]


def rename(client, path, name):
    reply = client.patch(f"/v1/{path}", json={"name": name})
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_everything_has_a_name_that_can_be_changed_and_searched(client):
    plate = zip_file({f"{n}.csv": csv_file(n) for n in range(6)})
    ids = client.add_spectra(plate, filename="plate.zip")
    sheet = "file,side\n" + "".join(f"{n}.csv,{'ab'[n % 2]}\n" for n in range(6))
    succeeded(client.post("/v1/sample-sheets?filename=sides.csv", content=sheet, headers=WAIT))
    table_id = client.run(kind="align", spectrum_ids=ids)["table_id"]
    client.run(kind="explore", table_id=table_id, bootstraps=5)
    client.run(kind="compare", table_id=table_id, label="side")
    model_id = client.run(kind="train", table_id=table_id, label="side", **QUICK)["model_id"]
    client.run(kind="library", metadata={"side": "a"}, label="stem")
    client.run(kind="predict", model_id=model_id, spectrum_ids=ids[:1])
    client.run(kind="calibrate", spectrum_id=ids[0], references=MASSES)
    sent = client.post("/v1/images?filename=leaf.npz", content=cube_file(), headers=WAIT)
    image = {"image_id": succeeded(sent)["image_id"]}
    client.run(kind="region", rectangle={"x": 1, "y": 0, "width": 2, "height": 3}, **image)
    client.run(kind="factorize", components=2, **image)
    client.run(kind="segment", **image)

    table = "6 spectra of plate.zip"
    spectra = [f"{n}.csv" for n in range(6)]
    parts = ["leaf.npz", "leaf.npz, 2 × 3 pixels at (1, 0)"]
    parts += ["leaf.npz, segment 0"]
    assert {each.path: names(client, each.path) for each in COLLECTIONS} == {
        "uploads": ["plate.zip", "sides.csv", "leaf.npz"],
        "jobs": [
            "Read plate.zip",
            "Label spectra from sides.csv",
            "Align 6 spectra, 0.csv to 5.csv",
            f"Explore {table}",
            f"Compare side in {table}",
            f"Train for side on {table}",
            "Build a stem library of spectra with side=a",
            f"Classify 0.csv by side model of {table}",
            "Calibrate on 0.csv",
            "Read the image leaf.npz",
            "Sum a region of leaf.npz",
            "Factorize leaf.npz",
            "Segment leaf.npz",
        ],
        "spectra": spectra + parts,
        "peak-lists": [
            *(f"{name}, picked" for name in spectra),
            "0.csv, calibrated",
            *(f"{name}, picked" for name in parts),
        ],
        "calibrations": ["Calibration on 0.csv"],
        "tables": [table],
        "explorations": [f"Exploration of {table}"],
        "comparisons": [f"side compared in {table}"],
        "models": [f"side model of {table}", "stem library of 3 spectra of plate.zip with side=a"],
        "predictions": [f"0.csv by side model of {table}"],
        "images": ["leaf.npz"],
        "factorizations": ["2 components of leaf.npz"],
        "segmentations": ["1 segment of leaf.npz"],
    }
    for each in COLLECTIONS:
        before = client.read(f"/v1/{each.path}")["items"][0]
        path, name = f"{each.path}/{before['id']}", f"Größe of {each.kind}"
        assert rename(client, path, name).items() >= {"id": before["id"], "name": name}.items()
        assert client.read(f"/v1/{path}")["name"] == name
        assert client.every(f"/v1/{each.path}", search="GRÖSSE") == [before | {"name": name}]
    assert "has no model" in problem_detail(client.patch(f"/v1/models/{table_id}", json={}), 404)


def test_siblings_read_differently(client):
    ids = [
        client.add_spectra(PEAKS, filename=f"{n}.csv", metadata={"batch": n // 2, "n": n})[0]
        for n in range(4)
    ]
    for chosen in (ids[:2], ids[2:], ids[1:3], ids[1:3]):
        client.run(kind="align", spectrum_ids=chosen)
    assert names(client, "tables") == [
        "2 spectra with batch=0",
        "2 spectra with batch=1",
        "2 spectra, 1.csv to 2.csv",
        "2 spectra, 1.csv to 2.csv (2)",
    ]


def test_a_chained_job_is_named_after_the_start_of_its_chain(client):
    job = client.upload(zip_file({"a.csv": PEAKS, "b.csv": PEAKS}), filename="ab.zip").json()
    for kind, field in (("align", "job_id"), ("explore", "table_id")):
        job = client.post("/v1/jobs", json={"kind": kind, field: job["id"]}).json()
    client.finished(job["id"])
    assert all(name.count("“") <= 1 and "ab.zip" in name for name in names(client, "jobs"))
    assert names(client, "jobs")[1] == "Align the result of “Read ab.zip”"


def test_a_job_or_an_upload_names_what_it_makes(client):
    (one,) = client.add_spectra(PEAKS, filename="a.csv", name="Blank")
    two = client.add_spectra(zip_file({"b.csv": PEAKS, "c.csv": PEAKS}), name="Plate 7")
    for _ in range(2):
        client.run(kind="align", spectrum_ids=[one, *two], name="Week 3")
    client.run(kind="pick", spectrum_ids=[one], name="Strict")
    succeeded(client.post("/v1/images?name=Leaf", content=cube_file(), headers=WAIT))

    assert names(client, "spectra") == ["Blank", "Plate 7: b.csv", "Plate 7: c.csv", "Leaf"]
    assert names(client, "tables") == ["Week 3"] * 2
    assert names(client, "images") == ["Leaf"]
    assert names(client, f"spectra/{one}/peak-lists") == ["a.csv, picked", "Strict"]
    assert names(client, "jobs") == ["Blank", "Plate 7", "Week 3", "Week 3", "Strict", "Leaf"]


def test_a_spectrum_is_found_by_its_file_whatever_it_is_called(client):
    run = mzml(mzml_spectrum("scan=1"), mzml_spectrum("scan=2"))
    scans = client.add_spectra(run, filename="Urine.mzML")
    spots = client.add_spectra(zip_file(flex("B7/1/1SLin") | {"x.csv": PEAKS}), filename="Day.zip")
    for id_ in (*scans, *spots):
        rename(client, f"spectra/{id_}", "other")

    def found(text):
        return {each["id"] for each in client.every("/v1/spectra", search=text)}

    assert (found("urine.mzml"), found("day.zip")) == (set(scans), set(spots))
    assert found("b7/1") | found("X.CSV") == set(spots)
    assert len(found("b7/1")) == len(found("scan=2")) == 1


def test_a_search_ignores_case_and_has_no_wildcards(client):
    files = ["50%.csv", "50_a.csv", r"50\a.csv", "50/a.csv", "ΣΟΦΌΣ.csv", "Cafe\u0301.csv"]
    for name in files:
        client.add_spectra(PEAKS, filename=name)
    for text, name in zip(["%", "_", "\\", "/", "σοφός", "CAFÉ"], files, strict=True):
        assert names(client, "uploads", search=text) == [name]
    assert names(client, "uploads", search="") == files
    assert names(client, "uploads", search="\0") == []


def test_a_bad_name_is_refused_with_its_fault(client):
    (id_,) = client.add_spectra(PEAKS, filename="\t" + "\ufdfa" * 900)
    spectrum = client.read(f"/v1/spectra/{id_}")
    faults = {"": "1 character", "  ": "blank", "a" * 256: "255", "a\0": "U+0000", "a\nb": "U+000A"}
    for name, fault in faults.items():
        for reply in (
            client.patch(f"/v1/spectra/{id_}", json={"name": name}),
            client.patch(f"/v1/jobs/{spectrum['job_id']}", json={"name": name}),
            client.post("/v1/jobs", json={"kind": "pick", "spectrum_ids": [id_], "name": name}),
        ):
            assert fault in problem_detail(reply, 422)
    assert "`name`" in problem_detail(client.patch(f"/v1/spectra/{id_}", json={}), 422)
    assert client.read(f"/v1/spectra/{id_}") == spectrum
    assert rename(client, f"spectra/{id_}", "\ufdfa" * 255)["name"] == "\ufdfa" * 255


def test_a_download_is_called_by_name_and_a_raw_file_as_it_was_sent(client):
    ids = client.add_spectra(zip_file({"a.csv": PEAKS, "b.csv": PEAKS}), filename="both.zip")
    table_id = client.run(kind="align", spectrum_ids=ids, name='../Größe "7"')["table_id"]
    spectrum = rename(client, f"spectra/{ids[0]}", "A/1")
    upload = rename(client, f"uploads/{spectrum['upload']['id']}", "other")

    def called(path):
        plain, full = client.get(f"/v1/{path}").headers["content-disposition"].split("; ")[1:]
        return plain.removeprefix("filename="), unquote(full.removeprefix("filename*=UTF-8''"))

    table = called(f"tables/{table_id}?format=csv")
    assert table == ('"_Gro_e _7_-value.csv"', "_Größe _7_-value.csv")
    assert called(f"spectra/{ids[0]}/peaks?format=mzml")[1] == "A_1, peaks.mzML"
    assert called(f"peak-lists/{spectrum['peak_list_id']}?format=csv")[1] == "a.csv, picked.csv"
    assert called(f"uploads/{upload['id']}/file")[1] == "both.zip"


def test_sheets_and_later_uploads_still_know_a_renamed_spectrum(client):
    plate = zip_file({"a.csv": PEAKS, "b.csv": PEAKS})
    job = client.upload(plate).json()
    ids = job["result"]["spectrum_ids"]
    for id_, name in zip(ids, ("Left", "Right"), strict=True):
        rename(client, f"spectra/{id_}", name)

    sheet = client.post("/v1/sample-sheets", content="which,side\na.csv,1\nRight,2", headers=WAIT)
    assert succeeded(sheet)["metadata"] == {ids[0]: {"side": "1"}, ids[1]: {"side": "2"}}
    later = client.add_spectra(plate, supersedes=job["id"])
    assert [client.read(f"/v1/spectra/{id_}")["superseded_by"] for id_ in ids] == later


def test_webhooks_and_presets_are_searched_too(service, receiver):
    with service.client("admin") as admin:
        for name in ("lims", "eln"):
            hook = admin.post("/v1/webhooks", json={"url": receiver.url(f"/{name}")}).json()
            admin.put(f"/v1/presets/{name}-1", json={})
        assert names(admin, "presets", search="LIMS") == ["lims-1"]
        assert names(admin, "webhooks", search="LIMS") == [f"{receiver.host}/lims"]
        rename(admin, f"webhooks/{hook['id']}", "Büro")
        assert names(admin, "webhooks", search="BÜ") == ["Büro"]
