"""An instrument that uploads steadily, and the proof that none of its uploads was lost."""

import itertools
import secrets
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from tests.support.processes import wait_until
from tests.support.samples.uploads import assert_has_the_masses, csv_file

RECOVERY_SECONDS = 60

_MOST_REQUESTS = 900
_PAUSE_SECONDS = 0.2


class Stream:
    """A file that is not acknowledged is sent again under the same idempotency key."""

    def __init__(self, service, gates):
        self.client, self._gates = service.client(), gates
        self.acknowledged, self.refusals = {}, []
        self._files, self._numbers = {}, itertools.count()
        self._enough, self._thread = threading.Event(), ThreadPoolExecutor(1)

    def __enter__(self):
        self._sending = self._thread.submit(self._send_steadily)
        self.wait_for_more()
        return self

    def __exit__(self, *_):
        self._enough.set()
        for gate in self._gates.glob("gate-*"):
            gate.write_text("")
        self._thread.shutdown()
        self.client.close()

    def new_file(self):
        number = next(self._numbers)
        self._files[number] = csv_file(number)
        return number

    def send(self, number, **metadata):
        """The id of the file's job, if it was acknowledged."""
        headers, metadata = {"Idempotency-Key": str(number)}, metadata | {"number": number}
        try:
            reply = self.client.upload(self._files[number], headers, metadata=metadata)
        except httpx.TransportError:
            self.refusals.append("no answer")
            return None
        if reply.status_code != 202:
            assert reply.status_code in (503, 507), reply.text
            assert int(reply.headers["Retry-After"]) > 0
            self.refusals.append(reply.status_code)
            return None
        assert self.acknowledged.setdefault(number, reply.json()["id"]) == reply.json()["id"]
        return reply.json()["id"]

    def send_doomed(self, **metadata):
        """The id of a job that is to end without a result."""
        return self.client.upload(csv_file(), {}, metadata=metadata | {"doomed": True}).json()["id"]

    def hold_a_job(self, fault="wait", doomed=False):
        """Add a file whose first attempt stops, its arrays stored, until it is let go."""
        gate = self._gates / f"gate-{secrets.token_hex(4)}"
        orders = {"fault": fault, "gate": str(gate)}
        job_id = self.send_doomed(**orders) if doomed else self.send(self.new_file(), **orders)
        return HeldJob(self.client, job_id, gate)

    @contextmanager
    def meeting_a_full(self, disk):
        """Uploads are refused, while two running jobs and some queued ones try to save."""
        disk.require_mounted()
        jobs = [self.hold_a_job(), self.hold_a_job()]
        self.wait_for_more(4)
        with disk.full():
            self.wait_until(lambda: self.refusals)
            for job in jobs:
                job.let_go()
            yield

    def wait_for_more(self, count=2):
        goal = len(self.acknowledged) + count
        self.wait_until(lambda: len(self.acknowledged) >= goal)

    def wait_until(self, condition):
        def met():
            assert not self._sending.done(), self._sending.exception()
            return condition()

        wait_until(met, RECOVERY_SECONDS)

    def recover(self):
        """The seconds until uploads are accepted, and every one so far has its result."""
        started = time.monotonic()
        self.wait_for_more(1)
        self._wait_for_jobs(set(self.acknowledged.values()))
        seconds = time.monotonic() - started
        assert seconds < RECOVERY_SECONDS
        return seconds

    def verify(self):
        self._enough.set()
        self._sending.result()
        self._wait_for_jobs(set(self.acknowledged.values()))
        ended = [job for job in self._feed() if "doomed" not in job["spec"]["metadata"]]
        assert sorted(job["id"] for job in ended) == sorted(self.acknowledged.values())
        assert [job["error"] for job in ended if job["status"] != "succeeded"] == []
        spectra = self.client.every("/v1/spectra")
        assert sorted(s["metadata"]["number"] for s in spectra) == sorted(self._files)
        for spectrum in spectra:
            self.check_spectrum(self.client, spectrum)

    def check_spectrum(self, client, spectrum):
        url, number = f"/v1/spectra/{spectrum['id']}", spectrum["metadata"]["number"]
        assert client.get(f"{url}/file").content == self._files[number]
        assert_has_the_masses(client.read(f"{url}/peaks")["items"])
        assert client.read(f"{url}/trace", points=100)["fit"]

    def _feed(self):
        """A stream has fewer jobs than a page."""
        return self.client.read("/v1/feed", limit=1000)["items"]

    def _wait_for_jobs(self, ids):
        deadline = time.monotonic() + RECOVERY_SECONDS
        for id_ in sorted(ids, reverse=True):
            wait = {"Prefer": f"wait={max(deadline - time.monotonic(), 0):.1f}"}
            job = self.client.get(f"/v1/jobs/{id_}", headers=wait).json()
            assert job["status"] == "succeeded", job

    def _send_steadily(self):
        number = None
        for _ in range(_MOST_REQUESTS):
            number = self.new_file() if number is None else number
            number = None if self.send(number) else number
            if self._enough.wait(_PAUSE_SECONDS):
                assert number is None, "the stream ended while uploads were being refused"
                return


class HeldJob:
    def __init__(self, client, job_id, gate):
        self.id, self._client, self._gate = job_id, client, gate
        self.pid = int(wait_until(lambda: gate.exists() and gate.read_text()))

    def let_go(self):
        self._gate.write_text("")

    def read(self):
        return self._client.read(f"/v1/jobs/{self.id}")
