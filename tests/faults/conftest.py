"""Each test makes its fault in the middle of `stream`, and ends with `recovered()`."""

import time
from dataclasses import dataclass

import pytest

from tests.support.faults.disks import small_disk
from tests.support.faults.lab import Lab
from tests.support.faults.stream import Stream
from tests.support.servers import Redis, running_postgres


@dataclass
class Pace:
    settings: dict
    outage_seconds: float

    def sit_out(self):
        time.sleep(self.outage_seconds)


@pytest.fixture(scope="session")
def pace(request):
    """An outage outlasts a lease. A long one outlasts all the attempts that a job has."""
    limits = {"TOFPEAK_JOB_MEMORY_BYTES": 2**30, "TOFPEAK_ORPHAN_SECONDS": 30}
    if request.config.getoption("--long-faults"):
        return Pace(limits, 50)
    return Pace(limits | {"TOFPEAK_LEASE_SECONDS": 1.5}, 2)


@pytest.fixture(scope="module")
def disk():
    with small_disk() as disk:
        yield disk


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, disk, pace, postgres_programs, redis_program):
    """An API and two workers of one process each. Files and tables have a small disk each."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        small_disk() as tables,
        running_postgres(postgres_programs) as postgres,
        Redis([redis_program], folder) as redis,
    ):
        database_url = postgres.new_database(folder=tables.path)
        env = pace.settings | {"TOFPEAK_BROKER_URL": redis.url}
        with Lab(folder, database_url, disk.path / "files", env) as lab:
            lab.postgres, lab.redis, lab.tables = postgres, redis, tables
            lab.start_all(workers=2)
            yield lab


@pytest.fixture
def stream(lab, tmp_path):
    lab.wait_for_workers()
    with Stream(lab.service, tmp_path) as stream:
        yield stream


@pytest.fixture
def recovered(stream, record_property):
    def check():
        seconds = stream.recover()
        stream.verify()
        counts = f"{len(stream.acknowledged)} acknowledged, {len(stream.refusals)} not"
        record_property("recovery", f"{seconds:5.1f} s, {counts}")

    return check


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("--long-faults"):
        terminalreporter.section("time from the end of each fault to the last result")
        for report in terminalreporter.getreports("passed"):
            for _, figures in report.user_properties:
                terminalreporter.line(f"{figures:40} {report.head_line}")
