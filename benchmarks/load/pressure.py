"""One kind of load must not take what another needs: memory, workers, threads or connections."""

import json
import resource
import tempfile
import time
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from urllib.parse import quote

import psutil
import psycopg

from benchmarks.load.caller import WAIT, csv_spectrum, milliseconds, percentiles, result_of
from benchmarks.load.stack import Stack, megabytes, peak_megabytes, running_stack
from tests.support.stand_ins.s3 import S3
from tofpeak.simulation.images import three_phases
from tofpeak_cli.demo_data import event_file

_MEGABYTE = b"10.0,1\n\n" * 125_000


def upload(count: int = 2000) -> None:
    """A body of so many megabytes. No worker runs."""
    head = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    form = {"Content-Type": "multipart/form-data; boundary=edge"}
    _upload("raw, to a folder", _body(b"", count, b""), {}, {})
    _upload("multipart, to a folder", _body(head, count, b"\r\n--edge--\r\n"), form, {})
    with tempfile.TemporaryDirectory() as folder, S3(Path(folder)) as s3:
        _upload("raw, to S3", _body(b"", count, b""), {}, s3.environment("load"))


def _upload(
    name: str, body: Iterator[bytes], headers: dict[str, str], settings: dict[str, str]
) -> None:
    with running_stack(settings) as stack:
        caller, started = stack.caller(), time.perf_counter()
        job = caller.post("spectra", body, headers)
        seconds = time.perf_counter() - started
        size = caller.get(f"uploads/{job['spec']['upload_ids'][0]}")["size"]
        peak = peak_megabytes(stack.api)
    print(f"{name}: {size / 1e9:.1f} GB in {seconds:.0f} s; API at most {peak:.0f} MB")


def _body(start: bytes, count: int, end: bytes) -> Iterator[bytes]:
    yield from (start, *repeat(_MEGABYTE, count), end)


def images(count: int = 100) -> None:
    """Spectra while image jobs keep every process of their queue busy."""
    files = [csv_spectrum(seed) for seed in range(count)]
    content, options = event_file(three_phases(256))
    with running_stack() as stack, stack.worker():
        caller = stack.caller()
        milliseconds(caller.peaks_of, files[:4])
        path = f"images?options={quote(options.model_dump_json(exclude_defaults=True))}"
        spec = json.dumps({"kind": "factorize", "image_id": caller.run(path, content)["image_id"]})
        jobs = [caller.post("jobs", spec.encode()) for _ in range(10 * count)]
        times = milliseconds(caller.peaks_of, files)
        left = len(caller.get("jobs?kind=factorize&status=queued&limit=1000")["items"])
        result_of(caller.get(f"jobs/{jobs[0]['id']}", WAIT))
    print(f"upload to peaks behind {len(jobs)} image jobs: {percentiles(times)}")
    print(f"  {left} image jobs were still queued at the end")


def waiting(count: int = 2000) -> None:
    """Clients that each wait for a job of their own, before any worker has started."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(count + 1024, most), most))
    file = csv_spectrum(0, 2000, 4)
    with running_stack() as stack:
        callers = [stack.caller() for _ in range(count)]
        for caller in callers:
            caller.send("POST", "spectra", file, WAIT)
        stack.api.wait_until(lambda: _ask(stack, "SELECT count(*) FROM jobs") == count)
        times = milliseconds(stack.caller().get, ["jobs?limit=1"] * 200)
        threads = psutil.Process(stack.api.popen.pid).num_threads()
        others = "datname = current_database() AND pid != pg_backend_pid()"
        connections = _ask(stack, f"SELECT count(*) FROM pg_stat_activity WHERE {others}")
        print(f"{count} clients wait: {threads} threads, {connections} database connections")
        print(f"  API {megabytes(stack.api):.0f} MB; another request: {percentiles(times)}")
        with stack.worker():
            results = [result_of(caller.answer()) for caller in callers]
        print(f"  {len(results)} were answered with their result")


def _ask(stack: Stack, query: str) -> int:
    with psycopg.connect(stack.database_url) as connection:
        ((number,),) = connection.execute(query)
    return number
