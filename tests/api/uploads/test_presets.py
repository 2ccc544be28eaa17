import pytest

from tests.support.commands import invoke
from tests.support.samples.uploads import MASSES, csv_file
from tests.support.service import WAIT, Client, problem_detail
from tofpeak_store.errors import NotFoundError

STRICT = {"settings": {"false_peaks": 0.01}}


def false_peaks(reply):
    assert reply.status_code == 200, reply.text
    return (reply.json()["spec"]["settings"] or {}).get("false_peaks")


def test_a_preset_is_stored_replaced_and_deleted(client):
    path = "/v1/presets/maldi-1"
    assert client.put(path, json=STRICT).status_code == 201
    assert client.read(path)["settings"]["false_peaks"] == 0.01
    assert client.put(path, json={"options": {"intensity_column": 2}}).status_code == 200
    (preset,) = client.every("/v1/presets")
    assert (preset["name"], preset["settings"]) == ("maldi-1", None)

    assert "no model" in problem_detail(client.put(path, json={"model_id": "x"}), 422)
    assert "setings" in problem_detail(client.put(path, json={"setings": {}}), 422)
    assert "preset_name" in problem_detail(client.put("/v1/presets/a b", json={}), 422)
    assert client.read(path) == preset
    assert client.delete(path).status_code == 204
    assert "no preset" in problem_detail(client.upload(csv_file(), preset="maldi-1"), 422)
    assert client.every("/v1/jobs") == []


def test_a_preset_fills_in_what_an_upload_leaves_out(client):
    (calibrant,) = client.add_spectra(csv_file())
    made = client.run(kind="calibrate", spectrum_id=calibrant, references=MASSES)["calibration_id"]
    client.put("/v1/presets/p", json=STRICT | {"calibration_id": made})

    for given, expected in (({}, 0.01), ({"settings": {"false_peaks": 2}}, 2)):
        (id_,) = client.add_spectra(csv_file(1), preset="p", **given)
        peaks = client.read(f"/v1/spectra/{id_}/peaks")
        assert (peaks["settings"]["false_peaks"], peaks["calibration_id"]) == (expected, made)
    form = {"files": {"file": csv_file()}, "data": {"preset": "p"}}
    assert false_peaks(client.post("/v1/spectra", **form, headers=WAIT)) == 0.01


def test_a_repeat_is_recognised_after_its_preset_has_changed(client):
    once = WAIT | {"Idempotency-Key": "k"}
    for name in "pq":
        client.put(f"/v1/presets/{name}", json=STRICT)
    first = client.upload(csv_file(), once, preset="p").json()
    client.put("/v1/presets/p", json={})

    assert client.upload(csv_file(), once, preset="p").json() == first
    assert "different request" in problem_detail(client.upload(csv_file(), once, preset="q"), 422)


def test_a_key_uploads_with_its_preset_until_it_is_freed(embedded):
    def keys(*arguments):
        return invoke("keys", *arguments, "--data-dir", embedded.files.parent)

    with embedded.client(project="bound") as manager:
        manager.put("/v1/presets/strict", json=STRICT)
        manager.put("/v1/presets/lax", json={"settings": {"false_peaks": 3}})
    key = keys("create", "tof-9", "--project", "bound", "--preset", "strict").stdout.strip()
    with Client(embedded.url, key) as instrument:
        assert false_peaks(instrument.upload(csv_file())) == 0.01
        assert false_peaks(instrument.upload(csv_file(), preset="lax")) == 3
        assert false_peaks(instrument.upload(csv_file(), preset="")) is None
        assert "tof-9" in problem_detail(instrument.delete("/v1/presets/strict"), 409)
        with pytest.raises(NotFoundError, match="no preset 'odd'"):
            keys("bind", key, "odd")
        assert "no preset" in keys("bind", key).stdout
        assert false_peaks(instrument.upload(csv_file())) is None
        assert instrument.delete("/v1/presets/strict").status_code == 204
