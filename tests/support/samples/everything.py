"""One of everything that a project can hold."""

from tests.support.samples.images import add_image_results
from tests.support.samples.uploads import MASSES, csv_file

QUICK = {"repeats": 2, "permutations": 19}


def trained_model(client):
    """A table of eight spectra, and a model of the made-up classes that they fall into."""
    for seed in range(8):
        client.add_spectra(csv_file(seed), metadata={"side": "ab"[seed % 2], "study": 1})
    table_id = client.run(kind="align", metadata={"study": 1})["table_id"]
    return table_id, client.run(kind="train", table_id=table_id, label="side", **QUICK)["model_id"]


def fill_project(admin, receiver):
    """Return a real value for each path parameter of the API."""
    webhook = admin.post("/v1/webhooks", json={"url": receiver.url("/everything")}).json()
    admin.put("/v1/presets/usual", json={})
    table_id, model_id = trained_model(admin)
    job = admin.upload(csv_file(), model_id=model_id).json()
    (spectrum_id,) = job["result"]["spectrum_ids"]
    calibrated = admin.run(kind="calibrate", spectrum_id=spectrum_id, references=MASSES)
    return {
        "calibration_id": calibrated["calibration_id"],
        **admin.run(kind="compare", table_id=table_id, label="side"),
        **admin.run(kind="explore", table_id=table_id, bootstraps=5),
        **add_image_results(admin),
        "job_id": job["id"],
        "upload_id": job["spec"]["upload_ids"][0],
        "spectrum_id": spectrum_id,
        "peak_list_id": job["result"]["peak_list_ids"][0],
        "prediction_id": job["result"]["predictions"][0]["id"],
        "table_id": table_id,
        "model_id": model_id,
        "key_id": admin.post("/v1/keys", json={"name": "spare", "scope": "read"}).json()["id"],
        "preset_name": "usual",
        "webhook_id": webhook["id"],
        "delivery_id": admin.read(f"/v1/webhooks/{webhook['id']}/deliveries")["items"][0]["id"],
    }
