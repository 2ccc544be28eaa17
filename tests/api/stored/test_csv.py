"""CSV of predictions, of searches and of a table's labels says what their JSON says."""

import csv
import io

import pytest

from tests.support.samples.everything import QUICK
from tests.support.samples.uploads import csv_file, zip_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak_api.exports.lists import _BATCH

CSV = {"Accept": "text/csv"}
SIDES = ["=1+1", 'b, "é"']


def rows(reply):
    assert reply.status_code == 200, reply.text
    assert reply.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(reply.text, newline="")))


@pytest.fixture(scope="module")
def client(embedded):
    with embedded.client() as client:
        yield client


@pytest.fixture(scope="module")
def study(client):
    ids = client.add_spectra(zip_file({f"@{seed}": csv_file(seed) for seed in range(8)}))
    for place, id_ in enumerate(ids):
        client.patch(f"/v1/spectra/{id_}", json={"metadata": {"side": SIDES[place % 2]}})
    table_id = client.run(kind="align", spectrum_ids=ids)["table_id"]
    model_id = client.run(kind="train", table_id=table_id, label="side", **QUICK)["model_id"]
    return ids, table_id, model_id


def test_predictions_are_rows_with_a_column_for_each_class(client, study):
    ids, _, model_id = study
    spec = {"kind": "predict", "model_id": model_id, "spectrum_ids": ids, "sample": "side"}
    job = client.post("/v1/jobs", json=spec, headers=WAIT)
    made, url = succeeded(job), job.headers["location"]

    of_job = rows(client.get(url, headers=CSV))
    for place, (row, told) in enumerate(zip(of_job, made["predictions"], strict=True)):
        assert (row["prediction_id"], row["spectrum_id"]) == (told["id"], ids[place])
        assert row["spectrum_name"] == f"'@{place}"
        assert row["label"] == told["label"].replace("=", "'=")
        assert float(row["probability"]) == told["probabilities"][told["label"]]
        assert {side: float(row[f"probability:{side}"]) for side in SIDES} == told["probabilities"]
        assert (row["unknown"], row["score"]) == (str(told["unknown"]), "")
        (verdict,) = (each for each in made["verdicts"] if place in each["spectra"])
        assert float(row["sample_agreement"]) == verdict["agreement"]
    listed = rows(client.get("/v1/predictions", params={"format": "csv", "input": model_id}))
    assert listed[::-1] == [{name: row[name] for name in listed[0]} for row in of_job]
    one = client.get(f"/v1/predictions/{listed[0]['prediction_id']}?format=csv")
    assert rows(one) == listed[:1]
    assert rows(client.get("/v1/predictions?format=csv&search=none+such")) == []

    other = f"/v1/jobs/{client.read(f'/v1/models/{model_id}')['job_id']}"
    assert "has none" in problem_detail(client.get(f"{other}?format=csv"), 422)
    assert client.get(other, headers=CSV).json()["kind"] == "train"


def test_a_library_s_prediction_has_its_score_and_fractions(client, study):
    library = client.run(kind="library", spectrum_ids=study[0][:1], label="side")["model_id"]
    (told,) = client.run(kind="predict", model_id=library, spectrum_ids=study[0][:1])["predictions"]
    (row,) = rows(client.get(f"/v1/predictions/{told['id']}", headers=CSV))
    assert float(row["score"]) == told["matches"][0]["score"]
    assert float(row[f"fraction:{SIDES[0]}"]) == told["mixture"]["fractions"][SIDES[0]]["value"]


def test_a_search_gives_every_match_or_pages_that_link_to_the_next(client, study):
    query = {"mz": ",".join(str(55 + step / 1000) for step in range(130)), "da": 1}
    found = client.every("/v1/peaks", **query, limit=1000)
    whole = rows(client.get("/v1/peaks", params=query, headers=CSV))
    assert len(whole) > _BATCH
    for row, peak in zip(whole, found, strict=True):
        assert (row["spectrum_id"], row["formula"]) == (peak["spectrum_id"], "")
        assert all(float(row[name]) == peak[name] for name in ("query_mz", "error_ppm", "area"))

    first = client.get("/v1/peaks", params=query | {"format": "csv", "limit": 600})
    second = client.get(first.url.join(first.links["next"]["url"]))
    assert (rows(first) + rows(second), second.links) == (whole, {})
    assert "cursor" in problem_detail(client.get("/v1/peaks?mz=55&cursor=x&format=csv"), 422)


def test_a_table_has_the_labels_asked_for(client, study):
    ids, table_id, _ = study
    odd = {"a,b": "x\r\ny", "oven": {"°C": "-20"}, "name": [1, True], "dose": 0}
    client.patch(f"/v1/spectra/{ids[0]}", json={"metadata": odd})
    url = f"/v1/tables/{table_id}?format=csv"

    plain = rows(client.get(url))
    labelled = rows(client.get(f"{url}&labels=side, oven.°C,name,dose&labels=a,b"))
    added = ["side", "oven.°C", "metadata.name", "dose", "a,b"]
    assert list(labelled[0])[:7] == ["spectrum_id", *added, "name"]
    assert [labelled[0].pop(key) for key in added] == ["'=1+1", "-20", "[1, true]", "0", "x\r\ny"]
    assert [labelled[1].pop(key) for key in added] == [SIDES[1], "", "", "", ""]
    assert labelled[:2] == plain[:2]
    detail = problem_detail(client.get(f"{url}&labels=side,sied"), 422)
    assert "'sied'" in detail
    assert "side" in detail
