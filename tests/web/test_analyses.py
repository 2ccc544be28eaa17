import io

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.everything import trained_model
from tests.support.service import WAIT, succeeded
from tests.support.uploads import csv_file
from tofpeak.simulation.images import droplets, three_phases
from tofpeak_cli.demo_data import event_file, json_file, mixture_study, pure_and_mixed

CLASSES = {"A": "<b>A</b>", "B": "<a href='/docs'>B</a>", "C": "C &amp; %{x}"}


def test_a_study_from_its_sample_sheet_to_the_mixture_triangle(user):
    pure, mixed = pure_and_mixed(mixture_study())
    user.client.add_spectra(json_file(mixed), metadata={"set": "mixed"})
    ids = user.client.add_spectra(json_file(pure), metadata={"set": "pure"})
    rows = (f"{id_},{CLASSES[s.metadata['component']]}" for id_, s in zip(ids, pure, strict=True))
    user.press("Sample sheet…")
    user.choose_files({"sheet.csv": "\n".join(["spectrum,kind", *rows]).encode()})
    user.press("Start")
    user.sees(f"kind={CLASSES['A']}", "main")
    user.press("Dismiss")

    select_all(user, "set=pure", len(pure))
    user.start("Align")
    table_id = user.id_in_address("tables")
    user.page.get_by_label("Colour").select_option("square root of area")
    values = [row["value"] for row in user.client.read(f"/v1/tables/{table_id}")["items"]]
    np.testing.assert_allclose(user.traces("Heat map")[0]["z"], np.sqrt(np.clip(values, 0, None)))
    user.page.get_by_label("Rows").select_option("kind")
    ticks = user.plot("Heat map").locator(".ytick text").all_text_contents()
    assert sorted(ticks) == sorted(CLASSES.values())
    assert user.download("Areas CSV").count(b"\n") == 1 + len(pure)

    user.start("Compare", label="kind")
    assert len(user.traces("Volcano plot")) == 2
    user.sees("differs")
    user.page.go_back()
    user.start("Train", label="kind", permutations=0)
    user.sees("To see spectra as mixtures")

    user.open("spectra")
    select_all(user, "set=mixed", len(mixed))
    user.start("Predict")
    (triangle,) = user.traces("Mixture triangle")
    corners = user.plot("Mixture triangle").locator(".g-atitle, .g-btitle, .g-ctitle")
    drawn = dict(zip(corners.all_text_contents(), (triangle[n] for n in "abc"), strict=True))
    for component, name in CLASSES.items():
        true = [spectrum.metadata["fractions"][component] for spectrum in mixed]
        assert drawn[name][::-1] == pytest.approx(true, abs=0.1)
    legend = user.plot("Discriminant plot").locator(".legendtext").all_text_contents()
    assert {*CLASSES.values()} < {*legend}
    assert user.page.locator("main b, .plot a").count() == 0


def test_two_classes_have_one_discriminant_and_bars_for_mixtures(user):
    _, model_id = trained_model(user.client)
    user.client.add_spectra(csv_file(9), model_id=model_id)
    user.open(f"models/{model_id}")
    a, b, *_ = user.traces("Discriminant plot")
    assert (a["y"], b["y"]) == (["a"] * 4, ["b"] * 4)
    assert sum(bar["y"][0] for bar in user.traces("Mixture fractions")) == pytest.approx(1)


def select_all(user, condition, count):
    user.page.get_by_label("Filter by metadata").fill(condition)
    user.press("Filter")
    expect(user.page.locator("tbody tr")).to_have_count(count)
    user.press("Select all")
    user.sees(f"{count} selected")


def test_an_image_from_its_upload_to_its_factors(user):
    events, options = event_file(droplets().image)
    user.open("images")
    user.sees("No images yet")
    user.page.get_by_text("Options for the next upload").click()
    user.page.get_by_label("Time zero").fill(str(options.calibration.time_zero))
    user.page.get_by_label("Scale", exact=True).fill(str(options.calibration.scale))
    user.choose_files({"droplets.npy": events})
    user.start("Sharpen")
    user.sees("sharpened", "h1")
    path = f"/v1/images/{user.id_in_address('images')}"
    assert user.traces("Shift map")[0]["z"] == user.client.read(f"{path}/shift-map")["values"]

    user.page.get_by_role("button", name="145.08").click()
    ion = user.client.read(f"{path}/ion-image", mz_min=145.0, mz_max=145.2)["values"]
    drawn = user.traces("Ion image, m/z 145.08")[0]["z"]
    assert np.corrcoef(np.ravel(drawn), np.ravel(ion))[0, 1] > 0.95
    user.page.get_by_label("m/z from").fill("145.0")
    user.page.get_by_label("to", exact=True).fill("145.2")
    user.press("Show")
    assert user.traces("m/z 145.0 to 145.2")[0]["z"] == ion
    assert np.load(io.BytesIO(user.download("NumPy"))).tolist() == ion

    user.drag_over("Ion image", (0.25, 0.1), (0.75, 0.6))
    user.start("Region spectrum")
    user.id_in_address("spectra")
    (job,) = user.client.read("/v1/jobs", kind="region")["items"]
    quarter = {"x": 24, "y": 10, "width": 48, "height": 48}
    assert job["spec"]["rectangle"] == pytest.approx(quarter, abs=1)

    user.page.go_back()
    user.start("Separate")
    user.sees("separated", "h1")
    user.start("Factorize", components=2)
    path = f"/v1/factorizations/{user.id_in_address('factorizations')}"
    scores = user.client.read(f"{path}/scores", component=1)["values"]
    user.sees("2 components", "h1")
    second = user.page.get_by_role("img", name="Component 2", exact=True)
    expect(second.locator(".main-svg").first).to_be_visible()
    assert second.evaluate("plot => plot.data[0].z") == scores
    assert (
        user.traces("Spectrum of component 2")[0]["y"][1::3]
        == (user.client.read(path)["loadings"][1])
    )


@pytest.mark.parametrize("place", ["#tray", "main"])
def test_a_running_job_is_watched_and_cancelled(user, place):
    phases, file = three_phases(32), io.BytesIO()
    counts = np.stack([phases.ion_image(slice(i, i + 1)) for i in range(len(phases.mz))], axis=2)
    np.savez(file, counts=counts, mz=phases.mz)
    made = succeeded(user.client.post("/v1/images", content=file.getvalue(), headers=WAIT))
    user.open(f"images/{made['image_id']}")
    user.start("Factorize", components=12, tolerance=0, max_iterations=100_000)
    user.sees("Cancel", "#tray")
    user.open("jobs")
    expect(user.page.locator(f"{place} .badge.running")).to_be_visible()
    user.page.locator(place).get_by_role("button", name="Cancel").click()
    for each in ("#tray", "main"):
        expect(user.page.locator(f"{each} .badge.cancelled")).to_be_visible()
    assert user.client.read("/v1/jobs")["items"][0]["status"] == "cancelled"
