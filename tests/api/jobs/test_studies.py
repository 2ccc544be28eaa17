import csv
import io
import json

import numpy as np
import pytest

from tests.support.samples.uploads import csv_file, zip_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak import Instrument
from tofpeak.simulation.studies import simulate_classes

STUDY = simulate_classes(
    ("ill", "well"),
    spots=4,
    markers=2,
    fold_change=5,
    peaks=16,
    instrument=Instrument(channels=4000, mz_range=(10.0, 100.0)),
)


def as_file(spectrum):
    return json.dumps({"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist()})


def post_sheet(client, text, **params):
    return client.post("/v1/sample-sheets", content=text, params=params, headers=WAIT)


def refusal(client, **spec):
    return problem_detail(client.post("/v1/jobs", json=spec, headers=WAIT), 422)


def labelled_table(client):
    """All spectra but the last, labelled from a sheet after they were aligned."""
    spectra = STUDY.spectra[:-1]
    archive = zip_file({f"{spectrum.name}.json": as_file(spectrum) for spectrum in spectra})
    ids = client.add_spectra(archive, metadata={"study": 1, "polarity": "positive"})
    client.add_spectra(csv_file())
    table_id = client.run(kind="align", metadata={"study": 1})["table_id"]
    assert "state" in refusal(client, kind="train", table_id=table_id, label="state")
    rows = [f"{s.name};{s.metadata['class']};{s.metadata['spot']}" for s in spectra]
    attached = succeeded(post_sheet(client, "\n".join(["file;state;spot", *rows])))
    assert list(attached["metadata"]) == ids
    return ids, table_id


def check_table(client, ids, table_id):
    url = f"/v1/tables/{table_id}"
    table = client.read(url)
    assert [row["spectrum_id"] for row in table["items"]] == ids
    assert (table["peaks"], table["next"]) == (len(table["master"]), None)
    placed = [[place is not None for place in row["position"]] for row in table["items"]]
    assert [peak["found"] for peak in table["master"]] == [
        sum(c) for c in zip(*placed, strict=True)
    ]
    value, sigma = (np.array([row[name] for row in table["items"]]) for name in ("value", "sigma"))
    np.testing.assert_allclose(value.sum(axis=1), 1, atol=0.01)
    assert (sigma > 0).all()
    first = client.read(url, limit=10)
    assert first["items"] + client.read(url, cursor=first["next"])["items"] == table["items"]
    text = client.get(url, params={"format": "csv", "quantity": "sigma"}).text
    _, *lines = csv.reader(io.StringIO(text))
    assert [line[0] for line in lines] == ids
    np.testing.assert_array_equal(np.array([line[3:] for line in lines], float), sigma)


def check_comparison(client, table_id):
    id_ = client.run(kind="compare", table_id=table_id, label="state", group="spot")[
        "comparison_id"
    ]
    peaks = client.read(f"/v1/comparisons/{id_}")["items"]
    raised = max(peaks, key=lambda peak: peak["classes"]["well"]["ratio"] or 0)
    assert raised["significant"]
    assert np.isclose(raised["mz"], STUDY.metadata[-1]["markers"], rtol=2e-3).any()
    text = client.get(f"/v1/comparisons/{id_}", headers={"Accept": "text/csv"}).text
    assert len(text.splitlines()) == 1 + 2 * len(peaks)
    return id_


def check_model(client, ids, table_id):
    design = {"label": "state", "group": "spot", "permutations": 199}
    id_ = client.run(kind="train", table_id=table_id, **design)["model_id"]
    model = client.read(f"/v1/models/{id_}")
    assert (model["cross_validation"]["accuracy"], model["spectrum_ids"]) == (1, ids)
    assert model["permutation"]["p_value"] < 0.1

    uploaded = succeeded(client.upload(as_file(STUDY.spectra[-1]), model_id=id_))
    asked = client.run(
        kind="predict", model_id=id_, spectrum_ids=[ids[0], *uploaded["spectrum_ids"]]
    )
    assert [found["label"] for found in asked["predictions"]] == ["ill", "well"]
    (at_once,) = uploaded["predictions"]
    assert at_once["probabilities"] == pytest.approx(asked["predictions"][1]["probabilities"])
    assert len(client.read("/v1/predictions", input=at_once["spectrum_id"])["items"]) == 2

    negative = succeeded(client.upload(csv_file(), model_id=id_, metadata={"polarity": "-"}))
    assert (len(negative["spectrum_ids"]), negative["predictions"]) == (1, [])
    assert "not classified" in negative["failures"][0]["reason"]
    return id_, at_once["id"]


def check_exploration(client, ids, table_id):
    id_ = client.run(kind="explore", table_id=table_id, label="state")["exploration_id"]
    found = client.read(f"/v1/explorations/{id_}")
    assert found["spectrum_ids"] == ids
    assert np.shape(found["similarity"]) == (len(ids), len(ids))
    assert np.shape(found["loadings"]) == (len(found["scores"][0]), len(found["position"]))
    assert found["explained_by_label"][0] > 0.8
    return id_


def check_library(client, ids):
    id_ = client.run(kind="library", spectrum_ids=[ids[0], ids[8]], label="state")["model_id"]
    library = client.read(f"/v1/models/{id_}")
    assert (library["method"], library["spectrum_ids"]) == ("library", [ids[0], ids[8]])
    (at_once,) = succeeded(client.upload(as_file(STUDY.spectra[-1]), model_id=id_))["predictions"]
    assert [match["label"] for match in at_once["matches"]] == ["well", "ill"]
    assert at_once["mixture"]["present"] == ["well"]
    asked = {"kind": "predict", "model_id": id_, "spectrum_ids": ids[6:10]}
    verdicts = client.run(**asked, sample="spot")["verdicts"]
    assert [(each["label"], each["agreement"], each["spectrum_ids"]) for each in verdicts] == [
        ("ill", 1, ids[6:8]),
        ("well", 1, ids[8:10]),
    ]
    assert "named as the sample" in refusal(client, **asked, sample="patient")
    assert "which spectra" in refusal(client, kind="library", label="state")


def test_a_study_goes_from_files_to_predictions_and_stays_in_its_project(client, service):
    ids, table_id = labelled_table(client)
    check_table(client, ids, table_id)
    made = {"tables": table_id, "comparisons": check_comparison(client, table_id)}
    made["models"], made["predictions"] = check_model(client, ids, table_id)
    made["explorations"] = check_exploration(client, ids, table_id)
    check_library(client, ids)

    with service.client() as stranger:
        for kind, id_ in made.items():
            assert id_ in [item["id"] for item in client.read(f"/v1/{kind}")["items"]]
            assert client.read(f"/v1/{kind}/{id_}")["id"] == id_
            assert stranger.read(f"/v1/{kind}")["items"] == []
            problem_detail(stranger.get(f"/v1/{kind}/{id_}"), 404)
        assert "no table" in refusal(stranger, kind="train", table_id=table_id, label="state")
        assert "no spectrum" in refusal(stranger, kind="align", spectrum_ids=ids)
        problem_detail(stranger.upload(csv_file(), model_id=made["models"]), 422)
        problem_detail(stranger.patch(f"/v1/spectra/{ids[0]}", json={"metadata": {"a": 1}}), 404)
    assert "no model" in refusal(client, kind="predict", model_id=table_id, spectrum_ids=ids)
    assert "no model" in problem_detail(client.get(f"/v1/models/{table_id}"), 404)


def test_a_file_sent_twice_is_pointed_out_and_an_empty_choice_is_refused(client):
    ids = [client.add_spectra(as_file(STUDY.spectra[i]))[0] for i in (0, 1, 0)]
    table = client.read(f"/v1/tables/{client.run(kind='align', spectrum_ids=ids)['table_id']}")
    assert [row["duplicate_of"] for row in table["items"]] == [None, None, 0]
    assert "Duplicates" in table["warnings"][0]
    assert "No spectrum" in refusal(client, kind="align", metadata={"study": "none"})
    assert "which spectra" in refusal(client, kind="align")


def test_metadata_are_merged_removed_and_found(client):
    (id_,) = client.add_spectra(csv_file(), metadata={"a": 1, "b": 2, "c": 3})
    reply = client.patch(f"/v1/spectra/{id_}", json={"metadata": {"a": None, "b": {"x": 5}}})
    changed = reply.json()["metadata"]
    assert ("a" in changed, changed["b"], changed["c"]) == (False, {"x": 5}, 3)
    for wanted, count in (({"a": 1}, 0), ({"b.x": 5, "c": 3}, 1)):
        assert len(client.read("/v1/spectra", metadata=json.dumps(wanted))["items"]) == count


def test_a_sheet_does_not_relabel_an_earlier_plate(client):
    old, new = (client.upload(csv_file(seed), filename="A1.csv").json() for seed in (0, 1))
    assert "job_id" in problem_detail(post_sheet(client, "well,kind\nA1,x\n"), 422)
    succeeded(post_sheet(client, "well,kind\nA1,x\n", job_id=new["id"]))
    found = client.read("/v1/spectra", **{"metadata.kind": "x"})["items"]
    assert [spectrum["job_id"] for spectrum in found] == [new["id"]] != [old["id"]]
