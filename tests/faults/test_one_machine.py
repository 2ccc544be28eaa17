"""Faults of `tofpeak serve`, on SQLite and its private broker."""

import pytest

from tests.support.faults.lab import Lab, kill

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def lab(tmp_path_factory, disk, pace):
    env = pace.settings | {"TOFPEAK_JOB_SECONDS": 20}
    with Lab.on_one_machine(tmp_path_factory.mktemp("serve"), disk.path / "data", env) as lab:
        lab.start_serve()
        lab.wait_until_ready()
        yield lab


def test_all_of_serve_killed(lab, stream, recovered):
    ending = stream.hold_a_job("wait in commit")
    kill(lab.serve)
    lab.start_serve()
    recovered()
    assert ending.read()["attempts"] == 2


def test_a_full_data_folder(disk, stream, pace, recovered):
    with stream.meeting_a_full(disk):
        pace.sit_out()
    recovered()
    assert set(stream.refusals) == {507}


def test_a_job_that_passes_its_time_limit(stream, recovered):
    job = stream.client.finished(stream.send_doomed(fault="hang"))
    recovered()
    assert (job["error"]["cause"], job["attempts"]) == ("timeout", 1)
