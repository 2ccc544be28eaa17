"""A project with every kind of result, and everything that the API says about one."""

import hashlib
import math

import numpy as np

from tests.support.samples.uploads import MASSES
from tests.support.service import WAIT, succeeded
from tofpeak import Instrument, simulate_spectrum
from tofpeak.simulation.images import Ion, simulate_image
from tofpeak_cli.demo_data import event_file

KEY = "the-key-to-simulated-data"

_INSTRUMENT = Instrument(channels=500, mz_range=(20.0, 100.0), background=(0.5, 0.5))
_LONGEST_LIST = 8
_VIEWS = {
    "spectra": ["", "/peaks", "/trace", "/file", "/dependents", "/peak-lists"],
    "uploads": [""],
    "peak-lists": [],
    "calibrations": [""],
    "tables": [""],
    "explorations": [""],
    "comparisons": [""],
    "models": [""],
    "predictions": [""],
    "images": ["", "/total-ion-image", "/ion-image?mz_min=50&mz_max=60"],
    "factorizations": ["", "/scores?component=0", "/residual"],
    "segmentations": ["", "/labels", "/confidence"],
    "webhooks": ["/deliveries"],
    "presets": [],
    "jobs": [],
}
_SEARCHES = [
    "/v1/peaks?mz=55&da=0.5",
    "/v1/spectra?metadata.side=a",
    "/v1/jobs?sample_id=S0",
    "/v1/tables?search=GRÖSSE",
    "/v1/spectra?search=2.csv",
    "/v1/models?sample_id=S0",
    "/v1/images?sample_id=wafer",
]


def spectrum_file(seed):
    spectrum = simulate_spectrum(_INSTRUMENT, peaks=MASSES, ions=50_000, seed=seed).spectrum
    rows = map("{:.4f},{:.0f}".format, spectrum.mz, spectrum.intensity)
    return "\n".join(["mz,intensity", *rows]).encode()


def fill(admin, webhook_url):
    ids = _add_study(admin)
    calibrated = admin.run(kind="calibrate", spectrum_id=ids[0], references=MASSES)
    admin.run(kind="pick", spectrum_ids=ids[1:2], calibration_id=calibrated["calibration_id"])
    first = admin.read(f"/v1/spectra/{ids[2]}")["peak_list_id"]
    admin.run(kind="pick", spectrum_ids=ids[2:3], settings={"method": "snr"})
    change = {"name": "Picked twice", "peak_list_id": first}
    assert admin.patch(f"/v1/spectra/{ids[2]}", json=change).is_success
    admin.run(kind="assign", spectrum_ids=ids[3:4], polarity="positive")
    supersede = {"supersedes": ids[5], "filename": "5.csv"}
    succeeded(admin.post("/v1/spectra", content=spectrum_file(6), params=supersede, headers=WAIT))
    _add_images(admin)
    _chain_and_delete(admin, ids)
    assert admin.post("/v1/keys", json={"name": "maldi-1"}).is_success
    assert admin.put("/v1/presets/strict", json={"settings": {"false_peaks": 0.01}}).is_success
    assert admin.post("/v1/webhooks", json={"url": webhook_url}).is_success
    assert admin.upload(b"not a spectrum", filename="notes.txt").status_code == 422


def read_everything(admin):
    """The digest of each reply, by its URL."""
    urls = [*_SEARCHES, "/v1/feed", "/v1/deletions", "/v1/keys"]
    for resource, views in _VIEWS.items():
        urls.append(f"/v1/{resource}")
        for item in admin.every(f"/v1/{resource}") if views else ():
            more = ["/shift-map"] * bool(item.get("sharpening"))
            urls += [f"/v1/{resource}/{item['id']}{view}" for view in [*views, *more]]
    for job in admin.every("/v1/jobs"):
        urls += [f"/v1/uploads/{id_}/file" for id_ in job["spec"].get("upload_ids", ())]
        urls += [f"/v1/peak-lists/{id_}" for id_ in (job["result"] or {}).get("peak_list_ids", ())]
    return {url: read(admin, url) for url in urls}


def read(client, url):
    reply = client.get(url)
    assert reply.status_code == 200, f"{url}: {reply.text}"
    is_json = reply.headers["content-type"] == "application/json"
    return _digest(reply.json()) if is_json else hashlib.sha256(reply.content).hexdigest()


def differences(old, new, where):
    """Fields that were added since are none."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, "(absent)"), f"{where} {key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where} {index}")
    elif old != new and not (isinstance(old, float) and _is_close(old, new)):
        yield f"{where} was {old!r:.80} and is {new!r:.80}"


def _is_close(old, new):
    """A trace's fit is computed on reading, so its last digits depend on the machine."""
    return isinstance(new, float) and math.isclose(old, new, rel_tol=1e-10)


def _digest(node):
    """A long array becomes its shape, its gaps, and a sum with its own weight for each place."""
    if isinstance(node, dict):
        return {key: _digest(value) for key, value in node.items()}
    if not isinstance(node, list):
        return node
    try:
        values = np.array(node, float)
    except (TypeError, ValueError):
        return [_digest(item) for item in node]
    if values.size <= _LONGEST_LIST:
        return node
    total = np.nansum(values.ravel() * np.sqrt(np.arange(values.size) + 1))
    return {"shape": list(values.shape), "nulls": int(np.isnan(values).sum()), "sum": float(total)}


def _add_study(admin):
    ids = []
    for seed in range(6):
        about = {"sample_id": f"S{seed}", "acquired_at": f"2026-01-0{seed + 1}T09:00:00Z"}
        ids += admin.add_spectra(spectrum_file(seed), filename=f"{seed}.csv", metadata=about)
    sheet = "\n".join(["file,side", *(f"{seed}.csv,{'ab'[seed % 2]}" for seed in range(6))])
    succeeded(admin.post("/v1/sample-sheets", content=sheet, headers=WAIT))
    table_id = admin.run(kind="align", spectrum_ids=ids)["table_id"]
    assert admin.patch(f"/v1/tables/{table_id}", json={"name": "Größe"}).is_success
    admin.run(kind="compare", table_id=table_id, label="side", name="Left against right")
    model_id = admin.run(kind="train", table_id=table_id, label="side")["model_id"]
    admin.run(kind="predict", model_id=model_id, spectrum_ids=ids[:1])
    admin.run(kind="explore", table_id=table_id)
    library_id = admin.run(kind="library", spectrum_ids=ids[:2], label="side")["model_id"]
    admin.run(kind="predict", model_id=library_id, spectrum_ids=ids[2:4], sample="side")
    return ids


def _chain_and_delete(admin, ids):
    align = admin.post("/v1/jobs", json={"kind": "align", "spectrum_ids": ids[:4]}).json()["id"]
    exploration_id = admin.run(kind="explore", table_id=align)["exploration_id"]
    job_id = admin.read(f"/v1/explorations/{exploration_id}")["job_id"]
    assert admin.delete(f"/v1/explorations/{exploration_id}").is_success
    assert admin.delete(f"/v1/jobs/{job_id}").is_success


def _add_images(admin):
    slope = np.tile(np.linspace(0, 1, 10), (8, 1))
    ions = [Ion(30, 2 + 10 * slope), Ion(55, 12 - 10 * slope), Ion(80, 4 + 2 * slope)]
    events, options = event_file(simulate_image(ions, _INSTRUMENT, delay=0.01 * slope).image)
    query = {"filename": "slope.npy", "options": options.model_dump_json()}
    query["metadata"] = '{"sample_id": "wafer"}'
    made = succeeded(admin.post("/v1/images", content=events, params=query, headers=WAIT))
    for kind in ("sharpen", "separate"):
        made = admin.run(kind=kind, image_id=made["image_id"])
    corner = {"x": 0, "y": 0, "width": 6, "height": 6}
    admin.run(kind="region", image_id=made["image_id"], rectangle=corner)
    admin.run(kind="factorize", image_id=made["image_id"], components=2)
    admin.run(kind="segment", image_id=made["image_id"])
