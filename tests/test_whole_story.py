"""From an instrument's folder to a LIMS and another service, over real processes."""

import secrets

from standardwebhooks import Webhook

from tests.support.commands import invoke
from tests.support.processes import TOFPEAK, Process, free_port, wait_until
from tests.support.samples.everything import trained_model
from tests.support.samples.uploads import csv_file
from tests.support.service import Client, serving


def test_a_file_that_lands_during_an_outage_is_classified_once_announced_and_found(
    tmp_path, receiver
):
    admin_key, folder = secrets.token_hex(16), tmp_path / "instrument"
    env = {"TOFPEAK_API_KEY": admin_key, "TOFPEAK_WEBHOOK_HOSTS": receiver.host}
    options = ("--port", free_port(), "--concurrency", 1)

    def new_key(*choices):
        return invoke("keys", "create", *choices, "--data-dir", tmp_path / "data").stdout.strip()

    with serving(tmp_path, *options, env=env) as (service, url), Client(url, admin_key) as admin:
        service.wait_until(admin.is_ready)
        admin.put("/v1/presets/routine", json={"model_id": trained_model(admin)[1]})
        secret = admin.post("/v1/webhooks", json={"url": receiver.url("/story")}).json()["secret"]
        cursor = admin.read("/v1/feed")["next"]
    instrument = {"TOFPEAK_API_KEY": new_key("--preset", "routine")}
    lims_key, strangers_key = new_key("--scope", "read"), new_key("--project", "other")

    folder.mkdir()
    watch = [*TOFPEAK, "watch", folder, "--url", url, "--settle", 0.1]
    watch += ["--pattern", "{sample_id}.csv"]
    with Process(watch, tmp_path / "watch.log", instrument) as watcher:
        (folder / "S-42.csv").write_bytes(csv_file(42))
        watcher.wait_until(lambda: "No answer" in watcher.output)
        with (
            serving(tmp_path, *options, env=env),
            Client(url, lims_key) as lims,
            Client(url, strangers_key) as stranger,
        ):
            (request,) = wait_until(lambda: receiver.requests("/story"), 120)
            watcher.wait_until(lambda: "is done" in watcher.output)
            message = Webhook(secret).verify(request.body, request.headers)
            (job,) = lims.read("/v1/feed", cursor=cursor)["items"]
            assert (message["type"], message["data"]["id"]) == ("job.succeeded", job["id"])
            assert message["data"]["metadata"]["sample_id"] == "S-42"

            (prediction,) = lims.every("/v1/predictions")
            (spectrum,) = lims.every("/v1/spectra", sample_id="S-42")
            search = {"sample_id": "S-42", "mz": 55, "ppm": 500}
            (peak,) = lims.every("/v1/peaks", **search)
            assert peak["spectrum_id"] == prediction["spectrum_id"] == spectrum["id"]

            assert stranger.every("/v1/peaks", **search) == []
            assert stranger.read("/v1/feed")["items"] == stranger.every("/v1/predictions") == []
            assert stranger.get(f"/v1/spectra/{spectrum['id']}").status_code == 404
