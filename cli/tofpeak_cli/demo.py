"""Post a simulated spectrum to a service that is starting, as an instrument would."""

import hashlib
import json
import shlex
import urllib.request
from pathlib import Path
from typing import Any

import numpy as np

from tofpeak_cli.peak_table import print_peaks
from tofpeak_store.results import SOFTWARE_VERSION

_PEAKS_SHOWN = 8
_WAIT_SECONDS = 15


def run_demo(url: str, key: str, folder: Path) -> None:
    file = _write_simulated(folder / "simulated.csv")
    content, upload = file.read_bytes(), f"{url}/v1/spectra?filename={file.name}"
    once = hashlib.sha256(content + SOFTWARE_VERSION.encode()).hexdigest()
    job = _call(upload, key, content, {"Idempotency-Key": f"demo-{once}"})
    while job["status"] in ("queued", "running"):
        job = _call(f"{url}/v1/jobs/{job['id']}", key, None, {"Prefer": f"wait={_WAIT_SECONDS}"})
        if job["status"] == "queued":
            print("Waiting for the worker, which compiles its kernels on first start…", flush=True)
    if job["status"] != "succeeded":
        raise SystemExit(f"The demo's job is {job['status']}: {job['error']}")
    peaks_url = f"{url}/v1/spectra/{job['result']['spectrum_ids'][0]}/peaks"
    peaks = _call(peaks_url, key, None, {})["items"]
    print(f"\nA simulated spectrum has {len(peaks)} peaks. The first ones, ± one sigma:\n")
    print_peaks(peaks[:_PEAKS_SHOWN])
    curl = f"curl -H {shlex.quote(f'Authorization: Bearer {key}')}"
    print(
        f"\nURL:  {url}\nDocs: {url}/docs\nKey:  {key}\n"
        f"\nRead those peaks:\n  {curl} {peaks_url}\n"
        f"\nPost a file:\n  {curl} -H 'Prefer: wait=60' "
        f"--data-binary {shlex.quote(f'@{file}')} {shlex.quote(upload)}\n"
        "\nCtrl-C stops the service.",
        flush=True,
    )


def _write_simulated(file: Path) -> Path:
    from tofpeak import simulate_spectrum

    spectrum = simulate_spectrum(seed=0).spectrum
    assert spectrum.mz is not None
    table = np.column_stack([spectrum.mz, spectrum.intensity])
    np.savetxt(file, table, ["%.6f", "%d"], ",", header="mz,intensity", comments="")
    return file


def _call(url: str, key: str, body: bytes | None, headers: dict[str, str]) -> Any:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(url, body, headers | {"Authorization": f"Bearer {key}"})
    with direct.open(request) as reply:
        return json.load(reply)
