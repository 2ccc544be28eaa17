"""A spectrum's peak lists, and choosing the current one."""

import pytest

from tests.api.jobs.test_assigning import FEW, sims_file
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file
from tests.support.service import WAIT, problem_detail, succeeded


def choose(client, spectrum_id, peak_list_id, **more):
    change = {"peak_list_id": peak_list_id, **more}
    reply = client.patch(f"/v1/spectra/{spectrum_id}", json=change)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_everything_follows_the_chosen_list(client):
    (id_,) = client.add_spectra(sims_file(), filename="a.csv", calibrate="sims-positive")
    client.run(kind="assign", spectrum_ids=[id_], **FEW)
    client.run(kind="pick", spectrum_ids=[id_], settings={"method": "snr"})
    client.run(kind="pick", spectrum_ids=[id_], settings={"method": "snr"})
    path = f"/v1/spectra/{id_}"
    history = client.every(f"{path}/peak-lists", limit=2)[::-1]
    assert [
        (each["name"], each["current"], bool(each["calibration_id"]), each["assigned"])
        for each in history
    ] == [
        ("a.csv, picked", False, False, False),
        ("a.csv, calibrated", False, True, False),
        ("a.csv, calibrated and assigned", False, True, True),
        ("a.csv, picked by snr", False, False, False),
        ("a.csv, picked by snr (2)", True, False, False),
    ]

    ends = set()
    for turn, each in enumerate([history[2], history[3], history[2], history[0]]):
        spectrum = choose(client, id_, each["id"], metadata={"turn": turn})
        peaks = client.read(f"{path}/peaks")
        assert (peaks["id"], len(peaks["items"])) == (each["id"], each["peaks"])
        assert spectrum["quality"] == peaks["quality"] == each["quality"]
        current = [x["id"] for x in client.every(f"{path}/peak-lists") if x["current"]]
        assert current == [each["id"]]
        found = client.every("/v1/peaks", mz=56, da=0.5, **{"metadata.turn": turn})
        assert {peak["peak_list_id"] for peak in found} == {each["id"]}
        assert len(client.every("/v1/peaks", formula="Fe+")) == each["assigned"]
        assert len(client.every("/v1/spectra", min_resolution=1)) == (each["method"] == "joint")
        trace = client.read(f"{path}/trace")
        assert trace == client.read(f"{path}/trace", peak_list_id=each["id"])
        ends.add(trace["mz"][-1])
    assert len(ends) == 2

    (assigned,) = client.run(kind="assign", spectrum_ids=[id_], **FEW)["peak_list_ids"]
    latest = client.read(f"{path}/peaks")
    assert (latest["id"], latest["inputs"]) == (assigned, [id_, history[0]["id"]])
    choose(client, id_, history[0]["id"])
    assert client.every("/v1/peaks", mz=56, da=0.5, **{"metadata.turn": 3})


def test_an_image_follows_its_total_spectrum(client):
    made = succeeded(client.post("/v1/images", content=cube_file(), headers=WAIT))
    path = f"/v1/images/{made['image_id']}"
    first = client.read(path)
    (second,) = client.run(kind="pick", spectrum_ids=[made["spectrum_id"]])["peak_list_ids"]
    assert client.read(path)["peak_list_id"] == second
    choose(client, made["spectrum_id"], first["peak_list_id"])
    assert client.read(path) == first
    assert [peak["mz"] for peak in first["peaks"]] == pytest.approx(MASSES)


def test_only_its_own_list_can_be_chosen_and_a_refusal_changes_nothing(client):
    ours, theirs = (client.add_spectra(csv_file(seed))[0] for seed in range(2))
    made = client.run(kind="calibrate", spectrum_id=ours, references=MASSES)
    before = client.read(f"/v1/spectra/{ours}")
    other_list = client.read(f"/v1/spectra/{theirs}")["peak_list_id"]
    for id_ in (other_list, made["calibration_id"], "nothing"):
        reply = client.patch(f"/v1/spectra/{ours}", json={"peak_list_id": id_, "name": "new"})
        assert "/peak-lists" in problem_detail(reply, 422)
    assert client.read(f"/v1/spectra/{ours}") == before
