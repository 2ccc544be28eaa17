"""Post simulated data to a service that is starting, as instruments and a LIMS would."""

import hashlib
import json
import shlex
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from tofpeak_cli.printing.peak_table import print_peaks
from tofpeak_store.records.results import SOFTWARE_VERSION

_PEAKS_SHOWN = 8
_LAYERS = 8
_WAIT = {"Prefer": "wait=15"}


@dataclass(frozen=True)
class _Service:
    url: str
    key: str

    def call(self, path: str, body: bytes | None = None, headers: Any = None) -> Any:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        headers = (headers or {}) | {"Authorization": f"Bearer {self.key}"}
        with direct.open(urllib.request.Request(self.url + path, body, headers)) as reply:
            return json.load(reply)

    def post(self, path: str, body: bytes, **query: str) -> Any:
        """The result of the job that this starts. A repeat, even after a restart, adds nothing."""
        path = f"{path}?{urlencode(query)}"
        once = hashlib.sha256(body + f"{path} {SOFTWARE_VERSION}".encode()).hexdigest()
        job = self.call(path, body, {"Idempotency-Key": f"demo-{once}"})
        while job["status"] in ("queued", "running"):
            job = self.call(f"/v1/jobs/{job['id']}", None, _WAIT)
            if job["status"] == "queued":
                print("Waiting for the worker, which compiles on first start…", flush=True)
        if job["status"] != "succeeded":
            raise SystemExit(f"The demo's job is {job['status']}: {job['error']}")
        return job["result"]

    def run(self, kind: str, **spec: Any) -> Any:
        return self.post("/v1/jobs", json.dumps({"kind": kind, **spec}).encode())


def run_demo(url: str, key: str, folder: Path) -> None:
    """What is posted differs from the tutorials' files, so that a user's uploads stand alone."""
    from tofpeak_cli.example_files import write_examples

    service, loaded, examples = _Service(url, key), folder / "demo-loaded", folder / "examples"
    if not examples.exists():
        write_examples(examples)
    _show_spectrum(service, folder / "simulated.csv")
    print(f"\nThe files for the tutorials are in {examples}\nCtrl-C stops the service.", flush=True)
    if not loaded.exists():
        print("\nAdding a simulated study, an image and a ToF-SIMS spectrum…", flush=True)
        _add_study(service)
        _add_image(service)
        _add_assigned_spectrum(service)
        loaded.touch()
        print(f"\nThe demo is ready. Open {url} and enter the key {key}", flush=True)


def _show_spectrum(service: _Service, file: Path) -> None:
    from tofpeak_cli.demo_data import spectrum_file

    file.write_bytes(spectrum_file())
    url, key = service.url, service.key
    (id_,) = service.post("/v1/spectra", file.read_bytes(), filename=file.name)["spectrum_ids"]
    peaks = service.call(f"/v1/spectra/{id_}/peaks")["items"]
    print(f"\nA simulated spectrum has {len(peaks)} peaks. The first ones, ± one sigma:\n")
    print_peaks(peaks[:_PEAKS_SHOWN])
    curl = f"curl -H {shlex.quote(f'Authorization: Bearer {key}')}"
    upload = f"{url}/v1/spectra?filename={file.name}"
    print(
        f"\nPage: {url}  (open it in a browser and enter the key)\nDocs: {url}/docs\nKey:  {key}\n"
        f"\nRead those peaks:\n  {curl} {url}/v1/spectra/{id_}/peaks\n"
        f"\nPost a file:\n  {curl} -H 'Prefer: wait=60' "
        f"--data-binary {shlex.quote(f'@{file}')} {shlex.quote(upload)}",
        flush=True,
    )


def _add_study(service: _Service) -> None:
    """Learn three pure components, by training and as a library, and read mixtures of them."""
    from tofpeak_cli.demo_data import json_file, mixture_study, named_by_composition, pure_and_mixed

    pure, mixed = (
        json_file(list(map(named_by_composition, part))) for part in pure_and_mixed(mixture_study())
    )
    ids = service.post("/v1/spectra", pure, filename="components.json")["spectrum_ids"]
    table_id = service.run("align", spectrum_ids=ids, name="Pure A, B and C")["table_id"]
    for kind in ("explore", "compare"):
        service.run(kind, table_id=table_id, label="component")
    model_id = service.run("train", table_id=table_id, label="component")["model_id"]
    mixtures = service.post("/v1/spectra", mixed, filename="mixtures.json", model_id=model_id)
    made = service.run("library", spectrum_ids=ids, label="component", name="Library of A, B and C")
    service.run("predict", model_id=made["model_id"], spectrum_ids=mixtures["spectrum_ids"])


def _add_image(service: _Service) -> None:
    from tofpeak.simulation.images import droplets
    from tofpeak_cli.example_files import iontof_events

    events = iontof_events(droplets(layers=_LAYERS).image, "droplets")
    image_id = service.post("/v1/images", events, filename="droplets.zip")["image_id"]
    for kind in ("sharpen", "separate"):
        image_id = service.run(kind, image_id=image_id)["image_id"]
    for kind in ("factorize", "segment"):
        service.run(kind, image_id=image_id)


def _add_assigned_spectrum(service: _Service) -> None:
    from tofpeak_cli.example_files import iontof_text

    made = service.post("/v1/spectra", iontof_text("polyester"), filename="polyester.txt")
    (id_,) = made["spectrum_ids"]
    service.run("calibrate", spectrum_id=id_, references="sims-positive")
    service.run("assign", spectrum_ids=[id_])
