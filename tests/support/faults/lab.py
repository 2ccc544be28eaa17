"""Deployments whose parts can be killed, paused and started again, one by one."""

import os
import secrets
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from tests.support.processes import ROOT, Process, free_port, living, wait_until
from tests.support.service import Client, Service
from tofpeak_migrations import migrate
from tofpeak_store.database import Database

_FAULTY_TOFPEAK = [sys.executable, "-m", "tests.support.faults.faulty_worker"]


class Lab:
    """Runs `tofpeak` commands on one database, and stops them all at the end."""

    def __init__(self, folder, database_url, files, env):
        self.port, key = free_port(), env.get("TOFPEAK_API_KEY") or secrets.token_hex(8)
        self.service = Service(f"http://127.0.0.1:{self.port}", database_url, files, key)
        places = {"TOFPEAK_DATABASE_URL": database_url, "TOFPEAK_STORAGE_URL": files}
        self.env = env | places | {"TOFPEAK_API_KEY": key}
        self.workers, self._folder, self._started = [], folder, []

    @classmethod
    def on_one_machine(cls, folder, data, env=None):
        return cls(folder, f"sqlite:///{data}/tofpeak.sqlite", data / "files", env or {})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(Process.stop, self._started))

    def start(self, *arguments):
        log = self._folder / f"{arguments[0]}-{len(self._started)}.log"
        process = Process([*_FAULTY_TOFPEAK, *arguments], log, self.env, cwd=ROOT)
        self._started.append(process)
        return process

    def start_all(self, workers=1):
        """Migrate, and start the workers and an API."""
        with closing(Database(self.service.database_url)) as database:
            migrate(database)
        for _ in range(workers):
            self.start_worker()
        self.start_api()

    def start_api(self):
        self.api = self.start("api", "--port", self.port)
        self.api.wait_until(lambda: "listens" in self.api.output)

    def start_worker(self):
        self.workers.append(self.start("worker", "--queue", "spectra", "--concurrency", 1))

    def wait_for_workers(self):
        for worker in self.workers:
            worker.wait_until(lambda worker=worker: "Working on" in worker.output)

    def start_serve(self):
        folder = self.service.files.parent
        self.serve = self.start(
            "serve", "--port", self.port, "--data-dir", folder, "--concurrency", 2
        )
        self.serve.wait_until(lambda: "http://" in self.serve.output)

    def wait_until_ready(self):
        with Client(self.service.url) as client:
            self.serve.wait_until(client.is_ready)

    def worker_of(self, job):
        (worker,) = (worker for worker in self.workers if job.pid in worker.descendants())
        return worker

    def replace(self, worker):
        self.workers.remove(worker)
        self.start_worker()


def kill(process):
    """SIGKILL a process alone, and see that it takes its descendants with it."""
    family = process.descendants()
    process.stop(signal.SIGKILL)
    wait_until(lambda: not living(family))


def paused(process):
    return frozen([process.popen.pid, *process.descendants()])


@contextmanager
def frozen(pids):
    _signal(pids, signal.SIGSTOP)
    try:
        yield
    finally:
        _signal(pids, signal.SIGCONT)


def _signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
