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
_REFERENCES = 6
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
    service, loaded = _Service(url, key), folder / "demo-loaded"
    _show_spectrum(service, folder / "simulated.csv")
    if not loaded.exists():
        print("\nAdding a simulated study and an image…", flush=True)
        _add_study(service)
        _add_image(service)
        loaded.touch()
        print("They are on the page, under Tables, Models, Images and Factors.", flush=True)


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
        f"--data-binary {shlex.quote(f'@{file}')} {shlex.quote(upload)}\n"
        "\nCtrl-C stops the service.",
        flush=True,
    )


def _add_study(service: _Service) -> None:
    """Learn three pure components, read mixtures of them, and calibrate one spectrum."""
    from tofpeak_cli.demo_data import json_file, mixture_study, pure_and_mixed

    study = mixture_study()
    pure, mixed = map(json_file, pure_and_mixed(study))
    ids = service.post("/v1/spectra", pure, filename="components.json")["spectrum_ids"]
    references = sorted(study.mz[study.area[0].argsort()[-_REFERENCES:]].tolist())
    service.run("calibrate", spectrum_id=ids[0], references=references)
    table_id = service.run("align", spectrum_ids=ids)["table_id"]
    service.run("compare", table_id=table_id, label="component")
    model_id = service.run("train", table_id=table_id, label="component")["model_id"]
    service.post("/v1/spectra", mixed, filename="mixtures.json", model_id=model_id)


def _add_image(service: _Service) -> None:
    from tofpeak.simulation.images import droplets
    from tofpeak_cli.demo_data import event_file

    events, options = event_file(droplets().image)
    query = {"filename": "droplets.npy", "options": options.model_dump_json()}
    image_id = service.post("/v1/images", events, **query)["image_id"]
    for kind in ("sharpen", "separate"):
        image_id = service.run(kind, image_id=image_id)["image_id"]
    service.run("factorize", image_id=image_id)
