"""`make soak`: thousands of uploads under random faults, of which none may be lost or doubled."""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import pytest

from tests.support.faults.chaos import Chaos
from tests.support.faults.disks import small_disk
from tests.support.faults.lab import Lab
from tests.support.processes import run_tofpeak, wait_until
from tests.support.samples.uploads import MASSES, csv_file
from tests.support.servers import Redis, running_postgres
from tests.support.service import Client
from tofpeak_migrations import migrate
from tofpeak_store.database import Database

pytestmark = [pytest.mark.soak, pytest.mark.timeout(4 * 3600)]

SENDERS = 4
PATIENCE_SECONDS = 300  # for one file to be accepted
TIMEOUT_SECONDS = 5  # less than a pause can last, so that requests are given up and still succeed
SENT_TWICE = 0.02


class Instruments:
    """They send a file under one key until it is acknowledged, and some files once more."""

    def __init__(self, chaos, key, seed):
        self._chaos, self._seed = chaos, seed
        self._apis = [Client(f"http://127.0.0.1:{port}", key) for port in chaos.ports]
        self._spectra, self.answers = [csv_file(number) for number in range(50)], Counter()

    def file(self, number):
        return b"# run %d\n" % number + self._spectra[number % len(self._spectra)]

    def deliver(self, number):
        """The id of the file's job."""
        chance = random.Random(f"{self._seed} {number}")
        job_id = self._send_until_acknowledged(number, chance)
        if chance.random() < SENT_TWICE:
            assert self._send_until_acknowledged(number, chance) == job_id
        self._chaos.job_ids.append(job_id)
        if number % 1000 == 999:
            print(f"{number + 1:,} are acknowledged", flush=True)
        return job_id

    def close(self):
        for api in self._apis:
            api.close()

    def _send_until_acknowledged(self, number, chance):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                reply = chance.choice(self._apis).post(
                    "/v1/spectra",
                    content=self.file(number),
                    params={"metadata": json.dumps({"number": number})},
                    headers={"Idempotency-Key": str(number)},
                    timeout=TIMEOUT_SECONDS,
                )
            except httpx.TransportError:
                self.answers["none"] += 1
            else:
                self.answers[
                    "replayed" if "idempotent-replayed" in reply.headers else reply.status_code
                ] += 1
                if reply.status_code == 202:
                    return reply.json()["id"]
                assert reply.status_code in (503, 507), reply.text
            time.sleep(0.1)
        raise AssertionError(f"file {number} was not accepted in {PATIENCE_SECONDS} s")


@pytest.fixture
def lab(request, tmp_path, postgres_programs, redis_program):
    mebibytes = 200 + request.config.getoption("--soak") // 10
    with ExitStack() as stack:
        disk, tables = (stack.enter_context(small_disk(mebibytes)) for _ in range(2))
        disk.require_mounted()
        postgres = stack.enter_context(running_postgres(postgres_programs))
        redis = stack.enter_context(Redis([redis_program], tmp_path))
        url = postgres.new_database(folder=tables.path)
        with closing(Database(url)) as database:
            migrate(database)
        env = {"TOFPEAK_BROKER_URL": redis.url, "TOFPEAK_LEASE_SECONDS": 5}
        lab = stack.enter_context(Lab(tmp_path, url, disk.path / "files", env))
        lab.postgres, lab.redis, lab.disk, lab.tables = postgres, redis, disk, tables
        yield lab


def test_no_upload_is_lost_or_doubled_under_random_faults(request, lab):
    count, seed = map(request.config.getoption, ("--soak", "--soak-seed"))
    with lab.service.client() as client:
        chaos = Chaos(lab, seed, authorization := client.headers["Authorization"])
        instruments = Instruments(chaos, authorization.removeprefix("Bearer "), seed)
        with chaos.supervising(), closing(instruments):
            first, started = instruments.deliver(0), time.monotonic()
            with chaos.raging(), ThreadPoolExecutor(SENDERS) as senders:
                try:
                    job_ids = [first, *senders.map(instruments.deliver, range(1, count))]
                finally:
                    senders.shutdown(cancel_futures=True)
            calm = time.monotonic()
            wait_until(lambda: is_idle(client), 60 + count / 10)
            print(f"{calm - started:.0f} s of faults, then {time.monotonic() - calm:.0f} s of work")
            print(f"{chaos.made.total()} faults, up to {chaos.most_at_once} at once: {chaos.made}")
            print(f"answers: {instruments.answers}")
            recovery = run_tofpeak("recover", env=lab.env)  # what it finds are spare copies
            print(f"`tofpeak recover` printed {len(recovery.stdout.splitlines())} lines")
            assert (recovery.returncode, "queued" in recovery.stdout) == (0, False), recovery
            verify(lab, client, instruments, job_ids)
    assert [log for part in chaos.parts for log in part.unprovoked_ends] == []


def is_idle(client):
    """And whether the API is there: one that drains or starts is not for long."""
    try:
        active = (client.get(f"/v1/jobs?status={x}&limit=1").json() for x in ("queued", "running"))
        return all(page.get("items") == [] for page in active)
    except httpx.TransportError:
        return False
    finally:
        time.sleep(1)


def verify(lab, client, instruments, job_ids):
    jobs, spectra = (client.every(f"/v1/{kind}", limit=1000) for kind in ("jobs", "spectra"))
    print(f"attempts of jobs: {Counter(job['attempts'] for job in jobs)}")
    assert sorted(job["id"] for job in jobs) == sorted(job_ids)
    assert [job for job in jobs if job["status"] != "succeeded"] == []
    stored = sorted((spectrum["metadata"]["number"], spectrum["job_id"]) for spectrum in spectra)
    assert stored == list(enumerate(job_ids))

    ids = {spectrum["id"] for spectrum in spectra}
    assert ids <= {path.name for path in lab.service.files.rglob("spectrum_*")}
    for mass in MASSES:
        peaks = client.every("/v1/peaks", mz=mass, da=0.1, min_area=10_000, limit=1000)
        assert sorted(peak["spectrum_id"] for peak in peaks) == sorted(ids)
    for spectrum in spectra:
        file = client.get(f"/v1/spectra/{spectrum['id']}/file").content
        assert file == instruments.file(spectrum["metadata"]["number"])
