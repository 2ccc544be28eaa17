"""Time the text reader beside `numpy.loadtxt`: python -m benchmarks.reading [ROWS ...]

Each figure is the best of several runs. `loadtxt` reads only the clean file, and does not sort,
check or restore anything.
"""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from tofpeak.formats.reading import read_spectrum
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.base import Floats

REPEATS = 5


def best_time(work: Callable[[], object]) -> tuple[float, float]:
    """Wall-clock and CPU seconds."""
    runs = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(wall for wall, _ in runs), min(cpu for _, cpu in runs)


def table(mz: Floats, intensity: Floats, row: str = "{:.6f},{:.0f}\n") -> str:
    return "mz,intensity\n" + "".join(map(row.format, mz.tolist(), intensity.tolist()))


def dialects(rows: int) -> dict[str, bytes]:
    """The same number of rows in each. The clean one comes first."""
    whole = simulate_spectrum(Instrument(channels=rows), peaks=200).spectrum
    sparse = simulate_spectrum(Instrument(channels=4 * rows, background=(0.3, 0.3))).spectrum
    assert whole.mz is not None and sparse.mz is not None
    kept = np.flatnonzero(sparse.intensity)[:rows]
    clean = table(whole.mz, whole.intensity)
    german = "Probe 7\n" + clean.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    middle = clean.index("\n", len(clean) // 2)
    return {
        "clean CSV": clean.encode(),
        "title, semicolons, decimal commas, CRLF": german.encode("utf-8-sig"),
        "the same in UTF-16": german.encode("utf-16"),
        "quoted cells": table(whole.mz, whole.intensity, '"{:.6f}","{:.0f}"\n').encode(),
        "padded with blanks": table(whole.mz, whole.intensity, "{:12.6f} {:7.0f}\n").encode(),
        "a comment among the rows": f"{clean[:middle]}\n# pause{clean[middle:]}".encode(),
        "thousands marks": table(10 * whole.mz, whole.intensity, "{:,.6f};{:,.0f}\n").encode(),
        "gzip": gzip.compress(clean.encode(), 1),
        "3 in 4 channels left out": table(sparse.mz[kept], sparse.intensity[kept]).encode(),
    }


def report(rows: int, folder: Path) -> None:
    print(f"\n{f'{rows:,} rows':42}{'wall ms':>9}{'CPU ms':>9}{'CPU / loadtxt':>15}")
    path, peer = folder / "spectrum", 0.0
    for name, content in dialects(rows).items():
        path.write_bytes(content)
        works: dict[str, Callable[[], object]] = {name: partial(read_spectrum, path)}
        if not peer:
            loadtxt = partial(np.loadtxt, path, delimiter=",", skiprows=1)
            works = {"numpy.loadtxt, clean CSV": loadtxt} | works
        for label, work in works.items():
            wall, cpu = best_time(work)
            peer = peer or cpu
            print(f"{label:42}{1000 * wall:9.1f}{1000 * cpu:9.1f}{cpu / peer:15.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[20_000, 1_000_000])
    with tempfile.TemporaryDirectory() as scratch:
        for count in parser.parse_args().rows:
            report(count, Path(scratch))
