"""Two APIs and two workers that share Postgres, Redis and a bucket, but no folder."""

import io
import json
from contextlib import ExitStack

import numpy as np
import pytest

from tests.support.metrics import scrape
from tests.support.processes import TOFPEAK, Process, free_port, run_tofpeak, wait_until
from tests.support.samples.uploads import assert_has_the_masses, csv_file
from tests.support.servers import Redis
from tests.support.service import WAIT, Client, problem_detail, succeeded
from tests.support.stand_ins.s3 import S3, SECRET_KEY

KEY = "the-operators-own-key"
COUNTS = np.random.default_rng(0).poisson(5, (3, 5, 4)) + 1


class Cluster:
    def __init__(self, exits, folder, postgres, redis_program):
        self._exits, self._folder, self.processes, self.homes = exits, folder, {}, []
        self.s3 = exits.enter_context(S3(folder))
        self.secrets = [KEY, SECRET_KEY, postgres.password]
        self._env = self.s3.environment("lab") | {
            "TOFPEAK_DATABASE_URL": postgres.new_database(),
            "TOFPEAK_BROKER_URL": exits.enter_context(Redis([redis_program], folder)).url,
            "TOFPEAK_API_KEY": KEY,
            "TOFPEAK_LOG_LEVEL": "debug",
        }
        assert run_tofpeak("migrate", env=self._env).returncode == 0

    def start(self, name, *arguments):
        """In a folder of its own, which is also where its temporary files go."""
        self.homes.append(home := self._folder / name)
        home.mkdir()
        log, env = self._folder / f"{name}.log", self._env | {"TMPDIR": home}
        process = Process([*TOFPEAK, *arguments], log, env, cwd=home)
        self.processes[name] = self._exits.enter_context(process)
        return process

    def start_api(self, name):
        self.start(name, "api", "--port", port := free_port())
        return self._exits.enter_context(Client(f"http://127.0.0.1:{port}", KEY))

    def lines(self, name):
        return [json.loads(line) for line in self.processes[name].output.splitlines()]


@pytest.fixture
def cluster(tmp_path, postgres, redis_program):
    with ExitStack() as exits:
        yield Cluster(exits, tmp_path, postgres, redis_program)


def test_any_api_serves_what_any_worker_made(cluster):
    one, two = cluster.start_api("one"), cluster.start_api("two")
    first, second = (cluster.start(name, "worker", "--concurrency", 1) for name in ("a", "b"))
    for worker in (first, second):
        worker.wait_until(lambda: "Working on" in worker.output)  # noqa: B023
    first.wait_until(lambda: one.is_ready() and two.is_ready())

    spectrum_id = share_spectra(cluster, one, two)
    share_an_image(one, two)
    problem_detail(one.upload(b"no spectrum"), 422)
    assert scrape(one) == scrape(two)
    assert scrape(one)["tofpeak_job_failures_total", "input"] == 1
    assert not any(path.is_file() for home in cluster.homes for path in home.rglob("*"))

    cluster.s3.process.stop()
    assert "Storage" in problem_detail(two.upload(csv_file()), 503)
    assert [part for part, up in one.get("/readyz").json().items() if up is False] == ["storage"]
    assert_has_the_masses(one.read(f"/v1/spectra/{spectrum_id}/peaks")["items"])
    assert_logs_tell_the_story(cluster)


def share_spectra(cluster, one, two):
    file, traced = csv_file(), {"X-Request-ID": "traced", "Idempotency-Key": "k"}
    (id_,) = succeeded(one.upload(file, WAIT | traced))["spectrum_ids"]
    assert succeeded(two.upload(file, WAIT | traced))["spectrum_ids"] == [id_]
    assert two.get(f"/v1/spectra/{id_}/file").content == file
    assert len(two.read(f"/v1/spectra/{id_}/trace")["intensity"]) == 3000

    def both_workers_have_picked_it():
        spec = {"kind": "pick", "spectrum_ids": [id_]}
        jobs = [two.post("/v1/jobs", json=spec).json()["id"] for _ in range(8)]
        ended = map(one.finished, jobs)  # a deadlock over the spectrum would cost an attempt
        assert {(job["status"], job["attempts"]) for job in ended} == {("succeeded", 1)}
        return all(any(job in cluster.processes[name].output for job in jobs) for name in "ab")

    wait_until(both_workers_have_picked_it)
    return id_


def share_an_image(one, two):
    np.savez(cube := io.BytesIO(), counts=COUNTS, mz=[12.0, 23.0, 39.0, 56.0])
    id_ = succeeded(two.post("/v1/images", content=cube.getvalue(), headers=WAIT))["image_id"]
    for api in (one, two, one):
        assert api.read(f"/v1/images/{id_}/ion-image", peak=2)["values"] == COUNTS[..., 2].tolist()
    region = one.run(kind="region", image_id=id_, mask=np.ones((3, 5), int).tolist())
    peaks = two.read(f"/v1/spectra/{region['spectrum_id']}/peaks")["items"]
    assert [peak["area"] for peak in peaks] == COUNTS.sum(axis=(0, 1)).tolist()


def assert_logs_tell_the_story(cluster):
    (request,) = [line for line in cluster.lines("one") if line.get("request_id") == "traced"]
    assert (request["path"], request["status"]) == ("/v1/spectra", 200)
    of_workers = cluster.lines("a") + cluster.lines("b")
    assert any(line.get("job_id") == request["job_id"] for line in of_workers)
    (outage,) = [line for line in cluster.lines("two") if line["level"] == "error"]
    assert outage["request_id"]
    for process in cluster.processes.values():
        assert [secret for secret in cluster.secrets if secret in process.output] == []
