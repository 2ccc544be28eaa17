"""Random faults, several at once, in a cluster whose parts are started again when they end."""

import random
import signal
import socket
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import psutil
import psycopg

from tests.support.faults.disks import unmounted
from tests.support.faults.lab import paused
from tests.support.processes import free_port
from tofpeak_api.incoming.bodies import BLOCK_BYTES
from tofpeak_store.job_state.broker import Broker

_MEAN_GAP_SECONDS = 3
_SECONDS = (0.5, 8)  # that a fault lasts


class Part:
    """One `tofpeak` command, kept running as systemd would."""

    def __init__(self, lab, *arguments):
        self._lab, self._arguments = lab, arguments
        self.process, self.unprovoked_ends, self.provoked = lab.start(*arguments), [], False

    def revive(self):
        if self.process.popen.poll() is not None:
            refused_to_start = "Cannot use the database" in self.process.output
            if not (self.provoked or refused_to_start):
                self.unprovoked_ends.append(self.process.log)
            self.process, self.provoked = self._lab.start(*self._arguments), False

    @contextmanager
    def signalled(self, number):
        self.provoked = True
        self.process.popen.send_signal(number)
        yield

    @contextmanager
    def without_job_processes(self):
        with suppress(psutil.NoSuchProcess):
            for pool in psutil.Process(self.process.popen.pid).children():
                for process in pool.children():
                    process.kill()
        yield


class Chaos:
    """Two APIs and two workers. The seed decides which faults are tried, when and for how long.

    A part suffers one fault at a time, so one that is drawn for a part that has one is left out.
    """

    def __init__(self, lab, seed, key):
        self._lab, self._key, self._random = lab, key, random.Random(seed)
        self.ports = [lab.port, free_port()]
        self._apis = [Part(lab, "api", "--port", port) for port in self.ports]
        self._workers = [
            Part(lab, "worker", "--queue", "spectra", "--concurrency", 2) for _ in "ab"
        ]
        self.parts = [*self._apis, *self._workers]
        self.made, self.most_at_once, self.job_ids = Counter(), 0, []
        self._afflicted, self._over, self._calm = set(), threading.Event(), threading.Event()

    def faults(self):
        """Each has a name, the part that it is about, and a context in which it lasts."""
        lab = self._lab
        yield "Redis restarted empty", "redis", lambda: _stopped(lab.redis, signal.SIGKILL)
        yield "Redis frozen", "redis", lambda: paused(lab.redis.process)
        yield "messages repeated", "redis", self._repeating_messages
        yield "Postgres crashed", "postgres", lambda: _stopped(lab.postgres, signal.SIGQUIT)
        yield "Postgres stopped", "postgres", lambda: _stopped(lab.postgres, signal.SIGINT)
        yield "Postgres read-only", "postgres", lab.postgres.read_only
        yield "connections cut", "postgres", self._cutting_connections
        yield "disk of the tables full", "postgres", lab.tables.full
        yield "storage full", "storage", lab.disk.full
        yield "share unmounted", "storage", lambda: unmounted(lab.service.files)
        yield "client gone halfway", "client", self._leaving_halfway
        for kind, parts in (("API", self._apis), ("worker", self._workers)):
            part = self._random.choice(parts)
            yield f"{kind} killed", part, lambda p=part: p.signalled(signal.SIGKILL)
            yield f"{kind} drained", part, lambda p=part: p.signalled(signal.SIGTERM)
            yield f"{kind} paused", part, lambda p=part: paused(p.process)
        yield "job processes killed", part, part.without_job_processes

    @contextmanager
    def supervising(self):
        with _in_a_thread(self._revive_parts, self._over):
            yield

    def raging(self):
        return _in_a_thread(self._make_faults, self._calm)

    def _revive_parts(self):
        while not self._over.wait(0.5):
            for part in self.parts:
                part.revive()

    def _make_faults(self):
        with ThreadPoolExecutor(16) as threads:
            running = []
            while not self._calm.wait(self._random.expovariate(1 / _MEAN_GAP_SECONDS)):
                name, part, fault = self._random.choice(list(self.faults()))
                seconds = self._random.uniform(*_SECONDS)
                if part not in self._afflicted:
                    self._afflicted.add(part)
                    self.made[name] += 1
                    self.most_at_once = max(self.most_at_once, len(self._afflicted))
                    running.append(threads.submit(self._suffer, part, fault, seconds))
        for each in running:
            each.result()

    def _suffer(self, part, fault, seconds):
        with fault():
            time.sleep(seconds)
        self._afflicted.remove(part)

    @contextmanager
    def _repeating_messages(self):
        broker = Broker(self._lab.redis.url)
        for job_id in self.job_ids[-200:]:
            broker.ring("spectra", job_id)
        yield

    @contextmanager
    def _cutting_connections(self):
        ours = "FROM pg_stat_activity WHERE application_name = 'tofpeak'"
        with psycopg.connect(self._lab.postgres.url(), autocommit=True) as connection:
            for _ in range(20):
                connection.execute(f"SELECT pg_terminate_backend(pid) {ours}")
                time.sleep(0.05)
        yield

    @contextmanager
    def _leaving_halfway(self):
        head = f"POST /v1/spectra HTTP/1.1\r\nHost: lab\r\nAuthorization: {self._key}\r\n"
        head += f"Content-Length: {2 * BLOCK_BYTES}\r\n\r\n"
        with ExitStack() as connections:
            for port in self.ports:
                with suppress(OSError):
                    peer = connections.enter_context(
                        socket.create_connection(("127.0.0.1", port), 5)
                    )
                    peer.sendall(head.encode() + b"1,2\n" * (BLOCK_BYTES // 4))
            yield


@contextmanager
def _stopped(server, number):
    server.process.stop(number)
    try:
        yield
    finally:
        server.start()


@contextmanager
def _in_a_thread(work, stop):
    with ThreadPoolExecutor(1) as thread:
        done = thread.submit(work)
        try:
            yield
        finally:
            stop.set()
        done.result()
