"""The service under load, as real processes on a private Postgres and Redis. Linux only.

Run `python -m benchmarks.load`, or name parts. `PART=N` changes a part's count.
"""

import os
import sys

from benchmarks.load.pressure import images, upload, waiting
from benchmarks.load.search import search
from benchmarks.load.spectra import latency, throughput, workers

PARTS = {f.__name__: f for f in (latency, throughput, workers, search, upload, images, waiting)}

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    for argument in sys.argv[1:] or PARTS:
        name, _, count = argument.partition("=")
        if name not in PARTS:
            sys.exit(f"There is no part {name!r}. Choose from {', '.join(PARTS)}.")
        print(f"== {name}, on {os.cpu_count()} cores at load {os.getloadavg()[0]:.1f}")
        PARTS[name](*[int(count)] if count else [])
