"""What each release stored opens whole in this one."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.releases.stored_data import KEY, differences, read, spectrum_file
from tests.support.faults.lab import Lab
from tests.support.servers import Redis
from tests.support.service import Client
from tofpeak_api.lists.collections import COLLECTIONS

SAME_KEY = {"TOFPEAK_API_KEY": KEY}  # another would join the stored keys


def check_given_names(admin):
    """That release named only spectra and images."""

    def names(path, **params):
        return [item["name"] for item in admin.every(f"/v1/{path}", **params)][::-1]

    for each in COLLECTIONS:
        for item in admin.every(f"/v1/{each.path}")[::3]:
            assert item["name"] in names(each.path, search=item["name"].upper()), item
            assert "_0" not in item["name"], "an id stands for a name"
    table = "6 spectra, 0.csv to 5.csv"
    assert names("tables", sample_id="S0") == [table]
    assert names("comparisons", sample_id="S0") == [f"side compared in {table}"]
    assert names("models", sample_id="S0") == [f"side model of {table}"]
    assert names("predictions", sample_id="S0") == [f"0.csv by side model of {table}"]
    assert names("calibrations", sample_id="S0") == ["Calibration on 0.csv"]
    steps = ["picked", "picked (2)", "calibrated"]
    assert names("peak-lists", sample_id="S1") == [f"1.csv, {step}" for step in steps]
    image = admin.every("/v1/images")[-1]
    label = {"metadata.format": image["metadata"]["format"]}
    assert names("images", **label) == ["slope.npy"] * 3
    assert names("factorizations", **label) == ["Components of slope.npy"]
    assert names("uploads", job_id=image["job_id"]) == ["slope.npy"]
    assert names("jobs", search="SIDE") == [
        f"Compare side in {table}",
        f"Train for side on {table}",
        f"Classify 0.csv by side model of {table}",
    ]
    assert all(names("webhooks"))


def check(release, lab):
    replies = json.loads((release / "replies.json").read_text())
    with Client(lab.service.url, KEY) as admin:
        found = [differences(old, read(admin, url), url) for url, old in replies.items()]
        assert [difference for each in found for difference in each] == []
        if release.name == "0.1.0":
            check_given_names(admin)

        model, calibration = (admin.every(f"/v1/{kind}")[0] for kind in ("models", "calibrations"))
        old = admin.every("/v1/spectra", sample_id="S3")[0]["id"]
        assert {
            peak["spectrum_id"] for peak in admin.every("/v1/peaks", mz=55, da=9, sample_id="S3")
        } == {old}
        (new,) = admin.add_spectra(
            spectrum_file(9), preset="strict", calibration_id=calibration["id"]
        )
        made = admin.run(kind="predict", model_id=model["id"], spectrum_ids=[old, new])
        assert [each["spectrum_id"] for each in made["predictions"]] == [old, new]


def test_a_data_folder_reads_back_whole_and_takes_new_work(release, tmp_path):
    data = tmp_path / "data"
    shutil.copytree(release / "files", data / "files")
    with closing(sqlite3.connect(data / "tofpeak.sqlite")) as connection:
        connection.executescript((release / "sqlite.sql").read_text())

    with Lab.on_one_machine(tmp_path, data, SAME_KEY) as lab:
        lab.start_serve()
        check(release, lab)


def test_a_postgres_dump_reads_back_whole_and_takes_new_work(
    release, tmp_path, postgres, redis_program
):
    files, url = shutil.copytree(release / "files", tmp_path / "files"), postgres.new_database()
    postgres.run("psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", release / "postgres.sql", url)

    with (
        Redis([redis_program], tmp_path) as redis,
        Lab(tmp_path, url, files, SAME_KEY | {"TOFPEAK_BROKER_URL": redis.url}) as lab,
    ):
        lab.start_all()
        check(release, lab)


def test_a_record_holds_every_kind_of_job_of_its_release(release):
    replies = json.loads((release / "replies.json").read_text())
    jobs = [job for job in replies["/v1/jobs"]["items"] if job["status"] == "succeeded"]
    offered = json.loads((release / "openapi.json").read_text())["components"]["schemas"]["Job"]
    assert {job["kind"] for job in jobs} == set(
        offered["properties"]["spec"]["discriminator"]["mapping"]
    )


@pytest.mark.parametrize(
    ("new", "count"),
    [
        ({"items": [{"mz": 55.0, "id": "a", "added": 1}]}, 0),
        ({"items": [{"mz": 55.000001, "id": "a"}]}, 1),
        ({"items": [{"mz": None}]}, 2),
        ({"items": []}, 1),
    ],
)
def test_a_changed_or_lost_value_is_a_difference(new, count):
    assert len(list(differences({"items": [{"mz": 55.0, "id": "a"}]}, new, ""))) == count
