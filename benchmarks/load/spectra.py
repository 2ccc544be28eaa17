"""How soon and how many: spectra of 20,000 points and 40 peaks, each a CSV file of its own."""

import json
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import psycopg

from benchmarks.load.caller import WAIT, csv_spectrum, milliseconds, percentiles, result_of
from benchmarks.load.stack import Stack, cpu_seconds, megabytes, running_stack

_UPLOAD = "spectra?filename=a.csv&metadata=" + quote(json.dumps({"instrument": "A", "batch": 7}))
_INSTRUMENTS = 4
_AHEAD = 10  # uploads that an instrument sends before it waits for their results


def latency(count: int = 200) -> None:
    """From the first byte of an upload to the last of its peak list, on an idle service."""
    files = [csv_spectrum(seed) for seed in range(count)]
    with running_stack() as stack, stack.worker():
        caller = stack.caller()
        first = milliseconds(caller.peaks_of, files[:4])
        times = []
        for file in files:
            time.sleep(0.1)
            times += milliseconds(caller.peaks_of, [file])
    print(f"upload to peaks, {count} times: {percentiles(times)}")
    print(f"  the slowest of the first four after a start: {max(first):.0f} ms")


def throughput(count: int = 10_000) -> None:
    """Each upload is a request and a job. The rate counts jobs that have succeeded."""
    files, fifth = [csv_spectrum(seed) for seed in range(50)], count // 5
    with running_stack() as stack, stack.worker() as worker:
        _send(stack, files, 200)
        parts = {"API": stack.api, "worker": worker, "Postgres": stack.postgres.process}
        pids = {name: part.popen.pid for name, part in parts.items()}
        pids["Redis"] = stack.redis.process.popen.pid
        before = {name: cpu_seconds(pid) for name, pid in pids.items()}
        own, sizes, seconds = time.process_time(), _sizes(stack), 0.0
        print("spectra  a second  API MB  worker MB")
        for done in range(fifth, count + 1, fifth):
            seconds += (spent := _send(stack, files, fifth))
            held = megabytes(stack.api), megabytes(worker)
            print(f"{done:7} {fifth / spent:9.1f} {held[0]:7.0f} {held[1]:10.0f}")
        cpu = {name: cpu_seconds(pid) - before[name] for name, pid in pids.items()}
        cpu["client"] = time.process_time() - own
        grown = [(now - then) / count / 1e3 for now, then in zip(_sizes(stack), sizes, strict=True)]
    print(f"sustained: {count / seconds:.1f} spectra a second")
    print("  CPU ms each:", ", ".join(f"{n} {s / count * 1e3:.1f}" for n, s in cpu.items()))
    print("  kB each: database {:.0f}, storage {:.0f}".format(*grown))


def workers(count: int = 40) -> None:
    """Workers of one process each, on jobs that pick a stored spectrum again.

    The API and Postgres have a core to themselves beside one worker, and none beside two. So the
    gain depends on the share of the work that is picking, and two sizes are tried.
    """
    for channels in (1_000_000, 4_000_000):
        file = csv_spectrum(0, channels, 600)
        with running_stack() as stack, stack.worker("--concurrency", 1):
            (id_,) = stack.caller().run("spectra", file)["spectrum_ids"]
            one = _picks_a_second(stack, id_, count)
            with stack.worker("--concurrency", 1):
                two = _picks_a_second(stack, id_, count)
        print(f"{channels:,} points: {one:.2f} and {two:.2f} jobs a second, {two / one:.2f} times")


def _picks_a_second(stack: Stack, spectrum_id: str, count: int) -> float:
    spec = json.dumps({"kind": "pick", "spectrum_ids": [spectrum_id]}).encode()
    _run_all(stack, "jobs", [spec] * 8)
    started = time.perf_counter()
    _run_all(stack, "jobs", [spec] * count)
    return count / (time.perf_counter() - started)


def _send(stack: Stack, files: Sequence[bytes], count: int) -> float:
    """The seconds until all are picked."""
    batches = [
        [files[number % len(files)] for number in range(start, min(start + _AHEAD, count))]
        for start in range(0, count, _AHEAD)
    ]
    started = time.perf_counter()
    with ThreadPoolExecutor(_INSTRUMENTS) as pool:
        list(pool.map(lambda batch: _run_all(stack, _UPLOAD, batch), batches))
    return time.perf_counter() - started


def _run_all(stack: Stack, path: str, bodies: Sequence[bytes]) -> None:
    caller = stack.caller()
    jobs = [caller.post(path, body, {"Idempotency-Key": os.urandom(16).hex()}) for body in bodies]
    for job in jobs:
        result_of(caller.get(f"jobs/{job['id']}", WAIT))


def _sizes(stack: Stack) -> tuple[int, int]:
    with psycopg.connect(stack.database_url) as connection:
        ((size,),) = connection.execute("SELECT pg_database_size(current_database())")
    return size, stack.stored_bytes()
