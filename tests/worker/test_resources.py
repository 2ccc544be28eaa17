"""A worker sizes itself to its container and its database, not to the host."""

import os

import pytest

from tests.support.commands import write_files
from tofpeak_worker import main, resources

GIB = 2**30


@pytest.fixture(autouse=True)
def large_host(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(resources, "_GROUPS", tmp_path)


@pytest.mark.parametrize(
    "files",
    [
        {"membership": "0::/", "cpu.max": "250000 100000", "memory.max": f"{GIB}"},
        {
            "membership": "0::/pod/worker",
            "pod/cpu.max": "300000 100000",
            "pod/memory.max": f"{GIB}",
            "pod/worker/cpu.max": "max 100000",
            "pod/worker/memory.max": "max",
        },
        {
            "membership": "5:memory:/docker/1f\n4:cpu,cpuacct:/docker/1f",
            "cpu,cpuacct/cpu.cfs_quota_us": "150000",
            "cpu,cpuacct/cpu.cfs_period_us": "50000",
            "memory/memory.limit_in_bytes": f"{GIB}",
        },
    ],
    ids=["version 2", "from a parent", "version 1"],
)
def test_a_containers_limits_count(tmp_path, files):
    write_files(tmp_path, files)
    assert (resources.usable_cores(), resources.usable_memory()) == (3, GIB)


def test_without_limits_the_host_counts(tmp_path):
    assert resources.usable_cores() == 64
    unlimited = {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}
    write_files(tmp_path, unlimited | {"membership": "4:cpu:/"})
    assert resources.usable_cores() == 64


def test_a_worker_takes_at_most_a_quarter_of_the_connections(store):
    on_sqlite = store.database.engine.dialect.name == "sqlite"
    processes = [main.default_processes(store.database, queues) for queues in (3, 1)]
    assert processes == ([64, 64] if on_sqlite else [8, 25])
