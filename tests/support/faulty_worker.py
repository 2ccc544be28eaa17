"""The real worker, with a handler that does what a job's `metadata.fault` says."""

import os
import signal
import time
from pathlib import Path

import tofpeak.warm_up
from tofpeak_cli.main import main
from tofpeak_store.specs.spectra import IngestResult, IngestSpec
from tofpeak_worker.handlers import HANDLERS


def misbehave(spec, outputs, progress):
    fault = spec.metadata.get("fault")
    if "pid_file" in spec.metadata:
        Path(spec.metadata["pid_file"]).write_text(str(os.getpid()))
    progress(0.5)
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "bug":
        raise KeyError("a secret")
    time.sleep(spec.metadata.get("seconds", 0))
    return IngestResult(spectrum_ids=[], peak_list_ids=[], failures=[], skipped=[])


if __name__ == "__main__":
    tofpeak.warm_up.warm_up = lambda: None
    HANDLERS[IngestSpec] = misbehave
    main()
