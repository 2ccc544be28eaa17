"""The commands of docs/reliability.md, run as they stand there while uploads come in."""

import os
import re
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.faults.lab import Lab
from tests.support.faults.stream import Stream
from tests.support.processes import ROOT, environment, wait_until
from tests.support.servers import Redis
from tests.support.service import Client

pytestmark = pytest.mark.usefixtures("backup_programs")

HASTY = {"TOFPEAK_LEASE_SECONDS": 1.5}
COLLECTING = HASTY | {"TOFPEAK_ORPHAN_SECONDS": 1}


def follow(heading, env):
    page = (ROOT / "docs/reliability.md").read_text()
    commands = re.search(rf"### {heading}\n.*?```sh\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run(["sh", "-euc", commands], env=environment(env), check=True)


def back_up_in_a_stream(lab, folder, heading, env):
    """The stream, the uploads acknowledged before the backup, and one peak list."""
    with Stream(lab.service, folder) as stream:
        stream.recover()
        stream.hold_a_job()
        before = dict(stream.acknowledged)
        url = f"/v1/spectra/{stream.client.every('/v1/spectra')[-1]['id']}/peaks"
        peaks = {url: stream.client.read(url)}
        follow(heading, env)
    return stream, before, peaks


def check_restored(lab, stream, before, peaks):
    def arrays_on_disk():
        return {path.name for path in lab.service.files.rglob("spectrum_*")}

    with Client(lab.service.url) as client:
        client.headers["Authorization"] = stream.client.headers["Authorization"]
        jobs = [client.finished(job["id"]) for job in client.every("/v1/jobs")]
        assert {job["status"] for job in jobs} == {"succeeded"}
        assert {job["id"] for job in jobs} >= set(before.values())
        spectra = client.every("/v1/spectra")
        assert len(spectra) == len(jobs)
        # The held job's first attempt left arrays, which the restored worker collects.
        wait_until(lambda: arrays_on_disk() == {spectrum["id"] for spectrum in spectra})
        for spectrum in spectra:
            stream.check_spectrum(client, spectrum)
        assert {url: client.read(url) for url in peaks} == peaks


@pytest.mark.long
def test_a_data_folder(tmp_path):
    old, new, backup = tmp_path / "old", tmp_path / "new", {"BACKUP": tmp_path / "a backup"}
    with Lab.on_one_machine(tmp_path, old, HASTY) as lab:
        lab.start_serve()
        lab.wait_until_ready()
        saved = back_up_in_a_stream(lab, tmp_path, "Back up a data folder", backup | {"DATA": old})

    follow("Restore a data folder", backup | {"DATA": new})
    with Lab.on_one_machine(tmp_path, new, COLLECTING) as lab:
        lab.start_serve()
        check_restored(lab, *saved)


@contextmanager
def empty_lab(folder, postgres, redis_program, settings):
    folder.mkdir()
    with Redis([redis_program], folder) as redis:
        env = settings | {"TOFPEAK_BROKER_URL": redis.url}
        with Lab(folder, postgres.new_database(), folder / "files", env) as lab:
            yield lab


def test_postgres_and_its_storage(tmp_path, postgres, redis_program):
    tools = {"BACKUP": tmp_path / "a backup", "PATH": f"{postgres.programs}:{os.environ['PATH']}"}
    with empty_lab(tmp_path / "old", postgres, redis_program, HASTY) as lab:
        lab.start_all()
        heading = "Back up Postgres and its storage"
        saved = back_up_in_a_stream(lab, tmp_path, heading, lab.env | tools)

    with empty_lab(tmp_path / "new", postgres, redis_program, COLLECTING) as lab:
        follow("Restore Postgres and its storage", lab.env | tools)
        lab.start_all()
        check_restored(lab, *saved)
