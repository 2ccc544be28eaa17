"""One of everything that a project can hold."""

from tests.support.uploads import csv_file


def fill_project(admin, receiver):
    """Return a real value for each path parameter of the API."""
    webhook = admin.post("/v1/webhooks", json={"url": receiver.url("/everything")}).json()
    admin.put("/v1/presets/usual", json={})
    job = admin.upload(csv_file()).json()
    return {
        "job_id": job["id"],
        "upload_id": job["spec"]["upload_ids"][0],
        "spectrum_id": job["result"]["spectrum_ids"][0],
        "peak_list_id": job["result"]["peak_list_ids"][0],
        "preset_name": "usual",
        "webhook_id": webhook["id"],
        "delivery_id": admin.read(f"/v1/webhooks/{webhook['id']}/deliveries")["items"][0]["id"],
    }
