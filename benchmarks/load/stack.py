"""The service as real processes on private servers, and the means to measure them."""

import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.load.caller import Caller
from tests.support.processes import TOFPEAK, Process, free_port, run_tofpeak
from tests.support.servers import Redis, find_postgres, running_postgres
from tests.support.service import Client


class Stack:
    """Postgres, Redis and one API, on loopback. Everything goes when its exit stack closes."""

    def __init__(self, exits: ExitStack, settings: dict[str, str]) -> None:
        self._folder = Path(
            exits.enter_context(tempfile.TemporaryDirectory(prefix="tofpeak-load-"))
        )
        programs = find_postgres() or sys.exit("Install Postgres and Redis first.")
        self.postgres = exits.enter_context(running_postgres(programs, durable=True))
        self.redis = exits.enter_context(Redis(["redis-server"], self._folder))
        self.database_url, self._key = self.postgres.new_database(), secrets.token_hex(16)
        self._env = {
            "TOFPEAK_DATABASE_URL": self.database_url,
            "TOFPEAK_BROKER_URL": self.redis.url,
            "TOFPEAK_STORAGE_URL": str(self._folder / "files"),
            "TOFPEAK_API_KEY": self._key,
        } | settings
        run_tofpeak("migrate", env=self._env).check_returncode()
        self._port = free_port()
        self.api = exits.enter_context(self._start("api", "--port", self._port))
        self.api.wait_until(lambda: "listens" in self.api.output)

    def caller(self) -> Caller:
        return Caller(self._port, self._key)

    @contextmanager
    def worker(self, *options: object) -> Iterator[Process]:
        with self._start("worker", *options) as worker:
            worker.wait_until(lambda: "Working on" in worker.output)
            with Client(f"http://127.0.0.1:{self._port}") as client:
                worker.wait_until(client.is_ready)
            yield worker

    def stored_bytes(self) -> int:
        return sum(path.stat().st_size for path in self._folder.glob("files/*/*/*"))

    def _start(self, command: str, *options: object) -> Process:
        log = self._folder / f"{command}-{secrets.token_hex(4)}.log"
        return Process([*TOFPEAK, command, *options], log, self._env)


@contextmanager
def running_stack(settings: dict[str, str] | None = None) -> Iterator[Stack]:
    with ExitStack() as exits:
        yield Stack(exits, settings or {})


def family(pid: int) -> list[psutil.Process]:
    return [head := psutil.Process(pid), *head.children(recursive=True)]


def cpu_seconds(pid: int) -> float:
    """Of a process and its descendants, living or ended."""
    total = 0.0
    for member in family(pid):
        with suppress(psutil.NoSuchProcess):
            total += sum(member.cpu_times()[:4])
    return total


def megabytes(process: Process) -> float:
    """What it and its descendants hold, with each shared page counted once. Linux only."""
    return sum(member.memory_full_info().pss for member in family(process.popen.pid)) / 1e6


def peak_megabytes(process: Process) -> float:
    """The most that was ever resident, by the kernel's record. Linux only."""
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
