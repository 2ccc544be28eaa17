"""`make screenshots`: photograph the page, on the tutorials' files, for the manual."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import ROOT
from tests.support.samples.examples import example_files
from tests.support.service import WAIT, embedded_service, succeeded
from tests.web.chromium import launch
from tests.web.user import PATIENCE_MS, User

WIDTH = 1200


def assigned_spectrum(client):
    choices = {"filename": "steel.txt", "calibrate": "sims-positive", "assign": True}
    (id_,) = client.add_spectra(example_files("sims")["steel.txt"], **choices)
    return f"spectra/{id_}?from=25&to=76"


def identified_samples(client):
    files = example_files("maldi")
    references = client.upload(files["references.zip"], filename="references.zip").json()["id"]
    succeeded(client.post("/v1/sample-sheets", content=files["sample-sheet.csv"], headers=WAIT))
    model_id = client.run(kind="library", job_id=references, label="species")["model_id"]
    client.add_spectra(files["unknowns.zip"], filename="unknowns.zip", model_id=model_id)
    (mixture,) = client.every("/v1/predictions", search="sample-3")
    return f"predictions/{mixture['id']}"


def stain(client):
    content, query = example_files("sims")["stain.zip"], {"filename": "stain.zip"}
    made = succeeded(client.post("/v1/images", content=content, params=query, headers=WAIT))
    return f"images/{made['image_id']}?red=mz:73-73.1&green=mz:22.9-23.1&blue=mz:55.9-56"


PICTURES = {
    "page": (assigned_spectrum, 595),
    "tutorial-maldi": (identified_samples, 725),
    "tutorial-sims": (stain, 910),
}
"""What stores each one's data and gives its address, and its height in pixels."""


def photograph(user, name, path, height):
    user.page.set_viewport_size({"width": WIDTH, "height": height})
    user.open(path)
    user.page.reload()
    expect(user.page.locator(".main-svg").first).to_be_visible()
    user.page.wait_for_load_state("networkidle")
    expect(user.page.locator("[aria-busy=true]")).to_have_count(0)
    picture = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
    small = picture.quantize(method=Image.Quantize.MAXCOVERAGE)
    small.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded_service(Path(folder)) as service,
        service.client() as client,
        sync_playwright() as playwright,
    ):
        expect.set_options(timeout=PATIENCE_MS)
        user = User(launch(playwright).new_page(), client, service.url)
        user.enter_key(user.key)
        user.sees("No spectra yet")
        for name, (store, height) in PICTURES.items():
            photograph(user, name, store(client), height)
        user.assert_nothing_went_wrong()


if __name__ == "__main__":
    main()
