import base64
import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.samples.uploads import MASSES
from tests.support.service import WAIT, succeeded
from tests.web.pointing import click_point, draw_through, layout_of
from tofpeak.simulation.images import droplets, three_phases
from tofpeak_cli.demo_data import event_file

COUNTS = np.random.default_rng(0).poisson([40, 20, 10], (16, 24, 3)) + 1


def add_cube(user, counts=COUNTS, mz=MASSES):
    np.savez(file := io.BytesIO(), counts=counts, mz=mz, pixel_size=3.0)
    made = user.client.post("/v1/images", content=file.getvalue(), headers=WAIT)
    return succeeded(made)["image_id"]


def test_a_peak_becomes_a_picture_whose_settings_outlast_a_reload(user):
    user.open(f"images/{add_cube(user)}")
    assert user.traces("Total ion image")[0]["z"] == COUNTS.sum(2).tolist()
    scale = layout_of(user, "Total ion image")
    assert scale["annotations"][0]["text"] == "20 µm"
    assert scale["shapes"][0]["x1"] - scale["shapes"][0]["x0"] == pytest.approx(20 / 3)

    user.click_at("Spectrum", 55.2)
    (plain,) = user.traces("Ion image, m/z 55")
    assert plain["z"] == COUNTS[..., 1].tolist()
    user.page.get_by_label("White level").fill("50")
    expect(user.plot("Ion image")).to_have_js_property("data.0.zmax", plain["zmax"] / 2)
    user.page.get_by_label("Normalise to").select_option("all ions")
    (shares,) = user.traces("over all ions")
    np.testing.assert_allclose(shares["z"], COUNTS[..., 1] / COUNTS.sum(2), rtol=1e-5)
    user.page.get_by_label("Smoothing").select_option("2")
    (smoothed,) = user.traces("over all ions")
    assert np.std(smoothed["z"]) < np.std(shares["z"]) / 4
    user.drag_over("Ion image", (0.1, 0.1), (0.6, 0.6))
    user.page.wait_for_url("**zoom=*")
    zoom = user.range_of("Ion image")
    assert zoom == pytest.approx([1.9, 13.9], abs=0.3)

    user.page.reload()
    assert user.traces("Ion image, m/z 55, over all ions") == [smoothed]
    assert user.range_of("Ion image") == zoom


def test_three_ions_are_overlaid_and_a_freehand_region_becomes_a_spectrum(user):
    user.open(f"images/{add_cube(user)}?ion=peak:2")
    user.press("RGB")
    picture, *key = user.traces("RGB overlay")
    assert [each["name"].partition(":")[0] for each in key] == ["m/z 80", "m/z 30", "m/z 55"]
    colours = np.array(Image.open(io.BytesIO(base64.b64decode(picture["source"].split(",")[1]))))
    for band, peak in enumerate([2, 0, 1]):
        assert np.corrcoef(colours[..., band].ravel(), COUNTS[..., peak].ravel())[0, 1] > 0.99

    user.press("m/z 55")
    user.press("80")
    user.press("No red")
    _, *key = user.traces("RGB overlay")
    assert [each["name"].partition(":")[0] for each in key] == ["m/z 30", "m/z 80"]
    assert user.download("PNG").startswith(b"\x89PNG")

    user.page.get_by_label("Binning").select_option("2")
    user.press("Freehand")
    draw_through(user, "RGB overlay", [(1.5, 1.5), (13, 1.5), (1.5, 13), (1.5, 2)])
    y, x = np.indices(COUNTS.shape[:2])
    inside = (x >= 2) & (y >= 2) & (x + y <= 14)
    user.sees(f"{inside.sum()} pixels")
    user.press("Region spectrum")
    user.sees("region ×")
    (region,) = user.client.read("/v1/spectra", **{"metadata.region": "mask"})["items"]
    peaks = user.client.read(f"/v1/spectra/{region['id']}/peaks")["items"]
    assert [peak["area"] for peak in peaks] == COUNTS[inside].sum(0).tolist()
    mirrored = user.traces("Spectrum")[1]["y"][1::3]
    assert np.divide(mirrored, mirrored[0]) == pytest.approx(
        COUNTS[inside].sum(0) / peaks[0]["area"]
    )
    assert max(mirrored) < 0

    user.press("Clear region")
    expect(user.page.locator(".region")).to_be_hidden()
    user.page.get_by_label("Region", exact=True).select_option(region["id"])
    user.sees(f"{inside.sum()} pixels")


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
    assert user.traces("m/z 145 to 145.2")[0]["z"] == ion
    assert np.load(io.BytesIO(user.download("NumPy"))).tolist() == ion

    user.press("Rectangle")
    user.drag_over("Ion image", (0.25, 0.1), (0.75, 0.6))
    user.press("Region spectrum")
    user.sees("Open this spectrum")
    (job,) = user.client.read("/v1/jobs", kind="region")["items"]
    quarter = {"x": 24, "y": 10, "width": 48, "height": 48}
    assert job["spec"]["rectangle"] == pytest.approx(quarter, abs=1)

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
    tips = user.traces("Spectrum of component 2")[-1]
    height, mz = max(zip(tips["y"], tips["x"], strict=True))
    click_point(user, "Spectrum of component 2", mz, height)
    user.plot(f"Ion image, m/z {mz:.6g}")


@pytest.mark.parametrize("place", ["#tray", "main"])
def test_a_running_job_is_watched_and_cancelled(user, place):
    phases = three_phases(32)
    counts = np.stack([phases.ion_image(slice(i, i + 1)) for i in range(len(phases.mz))], axis=2)
    user.open(f"images/{add_cube(user, counts, phases.mz)}")
    user.start("Factorize", components=12, tolerance=0, max_iterations=100_000)
    user.sees("Cancel", "#tray")
    user.open("jobs")
    expect(user.page.locator(f"{place} .badge.running")).to_be_visible()
    user.page.locator(place).get_by_role("button", name="Cancel").click()
    for each in ("#tray", "main"):
        expect(user.page.locator(f"{each} .badge.cancelled")).to_be_visible()
    assert user.client.read("/v1/jobs")["items"][0]["status"] == "cancelled"
