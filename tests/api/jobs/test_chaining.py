"""Whole chains, posted before any of their jobs has run."""

import pytest

from tests.support.samples.everything import QUICK
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tests.support.service import WAIT, problem_detail

PLATE = zip_file({f"s{seed}.csv": csv_file(seed) for seed in range(9)})
SHEET = "\n".join(["file,side", *(f"s{seed},{'ab'[seed % 2]}" for seed in range(8))])


def queued(reply):
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def post(client, **spec):
    return queued(client.post("/v1/jobs", json=spec))


def result(client, job_id):
    job = client.finished(job_id)
    assert (job["status"], job["error"], job["waiting_for"]) == ("succeeded", None, [])
    return job["result"]


def test_upload_label_align_train_and_predict_are_posted_at_once(client):
    upload = queued(client.upload(PLATE, headers={}, metadata={"sample_id": "S1"}))
    sheet = queued(client.post(f"/v1/sample-sheets?job_id={upload}&name=Sides", content=SHEET))
    again = queued(client.post(f'/v1/sample-sheets?spectrum_ids=["{sheet}"]', content=SHEET))
    align = post(client, kind="align", spectrum_ids=[sheet])
    train = post(client, kind="train", table_id=align, label="side", **QUICK)
    predict = post(client, kind="predict", model_id=train, spectrum_ids=[sheet, upload])
    unknown = queued(client.upload(csv_file(9), headers={}, model_id=train))
    filtered = [
        post(client, kind="align", job_id=source, metadata={"side": "a"})
        for source in (upload, sheet)
    ]

    ids, model_id = result(client, upload)["spectrum_ids"], result(client, train)["model_id"]
    assert client.finished(sheet)["name"] == "Sides"
    assert list(result(client, again)["metadata"]) == ids[:8]
    table_id = result(client, align)["table_id"]
    assert client.read(f"/v1/tables/{table_id}")["inputs"][:-8] == ids[:8]
    assert client.read(f"/v1/models/{model_id}")["inputs"] == [table_id]
    assert [each["spectrum_id"] for each in result(client, predict)["predictions"]] == ids
    assert result(client, unknown)["predictions"][0]["model_id"] == model_id
    for job in filtered:
        table = client.read(f"/v1/tables/{result(client, job)['table_id']}")
        assert table["inputs"][:-4] == ids[:8:2]
    (found,) = client.every("/v1/jobs", kind="predict", sample_id="S1")
    assert (found["spec"]["model_id"], found["spec"]["spectrum_ids"]) == (model_id, ids)


@pytest.mark.parametrize("service", ["embedded"], indirect=True)
def test_images_calibrations_and_peak_lists_are_chained_alike(client):
    image = queued(client.post("/v1/images", content=cube_file()))
    factorize = post(client, kind="factorize", image_id=image, components=2)
    upload = queued(client.upload(csv_file(), headers={}))
    calibrate = post(client, kind="calibrate", spectrum_id=upload, references=MASSES)
    pick = post(client, kind="pick", spectrum_ids=[calibrate], calibration_id=calibrate)

    made = client.read(f"/v1/factorizations/{result(client, factorize)['factorization_id']}")
    assert made["inputs"] == [result(client, image)["image_id"]]
    (peak_list_id,) = result(client, pick)["peak_list_ids"]
    inputs = client.read(f"/v1/peak-lists/{peak_list_id}")["inputs"]
    assert result(client, calibrate)["calibration_id"] in inputs


@pytest.mark.parametrize("service", ["embedded"], indirect=True)
def test_a_job_that_cannot_give_the_input_is_named_with_the_cause(client, service):
    def refusal(sender=client, headers=None, **spec):
        return problem_detail(sender.post("/v1/jobs", json=spec, headers=headers), 422)

    bad = queued(client.upload(b"no spectrum", headers={}))
    assert "at least 1" in problem_detail(
        client.post("/v1/sample-sheets?spectrum_ids=[]", content=SHEET), 422
    )
    sheet = queued(client.post(f"/v1/sample-sheets?after={bad}", content=SHEET))
    detail = refusal(headers=WAIT, kind="align", job_id=sheet)
    assert detail.endswith(f"{bad} (ingest) failed: {client.finished(bad)['error']['detail']}")
    assert "kind ingest, which gives no table" in refusal(kind="explore", table_id=bad)
    assert "gives no model" in problem_detail(client.upload(csv_file(), model_id=bad), 422)

    pair = queued(client.upload(zip_file({"a": csv_file(), "b": csv_file(1)}), headers={}))
    calibrating = {"kind": "calibrate", "spectrum_id": pair, "references": MASSES}
    assert "gave 2 spectra" in refusal(headers=WAIT, **calibrating)
    first, second = result(client, pair)["spectrum_ids"]
    client.delete(f"/v1/spectra/{first}")
    assert len(client.run(kind="pick", spectrum_ids=[pair])["peak_list_ids"]) == 1
    client.delete(f"/v1/spectra/{second}")
    assert "stored any longer" in refusal(headers=WAIT, **calibrating)

    with service.client() as other:
        for id_ in (pair, "job_0"):
            for spec in (
                {"spectrum_ids": [id_]},
                {"job_id": id_},
                {"metadata": {}, "after": [id_]},
            ):
                assert f"has no job {id_!r}" in refusal(other, kind="align", **spec)
