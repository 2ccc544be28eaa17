"""The real `tofpeak` command, whose `ingest` then does what a job's `metadata.fault` says."""

import os
import signal
import time
from pathlib import Path

import billiard
import numpy as np

import tofpeak.warm_up
from tests.support.samples.uploads import simulated
from tofpeak_cli.main import main
from tofpeak_store.specs.spectra import IngestSpec
from tofpeak_store.sql.driver import copy_rows
from tofpeak_store.tables import peaks
from tofpeak_worker.handlers import HANDLERS
from tofpeak_worker.handlers.ingesting import ingest


def misbehave(spec, outputs, progress):
    result = ingest(spec, outputs, progress)
    fault = spec.metadata.get("fault")
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "bug":
        raise KeyError("a secret")
    if fault in ("hang", "hoard"):
        _hoard = np.ones(2**27 if fault == "hoard" else 0)
        time.sleep(250)
    if fault in ("wait", "wait in commit"):
        gate = Path(spec.metadata["gate"])
        if fault == "wait":
            list(waiting_at(gate))
        else:
            outputs.add_step(lambda session: copy_rows(session, peaks, waiting_at(gate)))
    return result


def waiting_at(gate):
    """The first attempt writes its process id to the gate, and waits until the gate is empty."""
    if not gate.exists():
        gate.write_text(str(os.getpid()))
        deadline = time.monotonic() + 250
        while gate.read_text() and time.monotonic() < deadline:
            time.sleep(0.05)
    yield from ()


if __name__ == "__main__":
    tofpeak.warm_up.warm_up = lambda: tofpeak.pick(simulated())
    billiard.set_start_method("spawn")  # its default on macOS
    HANDLERS[IngestSpec] = misbehave
    main()
