"""What each release stored opens whole in this one."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.releases.stored_data import KEY, differences, read, spectrum_file
from tests.support.lab import Lab
from tests.support.servers import Redis
from tests.support.service import Client


def check(release, lab):
    replies = json.loads((release / "replies.json").read_text())
    with Client(lab.service.url, KEY) as admin:
        found = [differences(old, read(admin, url), url) for url, old in replies.items()]
        assert [difference for each in found for difference in each] == []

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

    with Lab.on_one_machine(tmp_path, data) as lab:
        lab.start_serve()
        check(release, lab)


def test_a_postgres_dump_reads_back_whole_and_takes_new_work(
    release, tmp_path, postgres, redis_program
):
    files, url = shutil.copytree(release / "files", tmp_path / "files"), postgres.new_database()
    postgres.run("psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", release / "postgres.sql", url)

    with (
        Redis([redis_program], tmp_path) as redis,
        Lab(tmp_path, url, files, {"TOFPEAK_BROKER_URL": redis.url}) as lab,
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
