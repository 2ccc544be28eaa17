import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.engine.formats.files import flex
from tests.support.samples.uploads import MASSES, csv_file, simulated
from tofpeak import Instrument, simulate_spectrum

SPECTRUM = "Spectrum with fit"
MARKUP = '<img src=x><b>bold & "quoted"'


def test_failures_name_their_cause(user, embedded):
    user.choose_files({"notes.txt": b"no numbers"})
    user.sees("notes.txt: the text holds no rows of numbers", "#tray")
    user.choose_files({"good.csv": csv_file(), "bad.txt": b"none here"})
    user.sees("bad.txt: ", "#tray")
    user.sees("good.csv", "h1")
    user.start("Pick again", false_peaks=-1)
    user.sees("false_peaks", "dialog [role=alert]")
    user.press("Close")

    user.open("tables/table_0")
    user.sees("no table 'table_0'")
    user.page.context.set_offline(True)
    user.open("jobs")
    user.sees("cannot be reached")
    user.page.context.set_offline(False)
    user.press("Try again")
    user.sees("no rows of numbers", "main")

    user.press("Forget key")
    with embedded.client("read") as reader:
        user.enter_key(reader.headers["Authorization"].removeprefix("Bearer "))
    user.sees("No jobs yet")
    user.open("spectra")
    user.choose_files({"good.csv": csv_file()})
    user.sees("scope", "#tray")


def test_a_picture_asked_for_before_the_plot_is_drawn_waits_for_it(user):
    held = []
    user.page.route("**/plotly.min.js", lambda route: held.append(route))
    (spectrum_id,) = user.client.add_spectra(csv_file())
    with user.page.expect_request("**/plotly.min.js"):
        user.open(f"spectra/{spectrum_id}")
    with user.page.expect_download() as download:
        user.press("Download PNG")
        held[0].continue_()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_a_spectrum_shows_its_quality_and_its_humps(user):
    (spectrum_id,) = user.client.add_spectra(csv_file())
    hump = {"channel_start": 900, "channel_stop": 1400, "mz_start": 27.25, "mz_stop": 40.5}
    peaks = user.client.read(f"/v1/spectra/{spectrum_id}/peaks") | {
        "quality": {
            "resolution": 5432.1,
            "explained_signal": 0.987,
            "strong_peaks": 3,
            "poor_fits": 0,
        },
        "humps": [hump | {"height": 12.0, "area": 6000.0}],
    }
    user.page.route(f"**/spectra/{spectrum_id}/peaks*", lambda route: route.fulfill(json=peaks))
    user.open(f"spectra/{spectrum_id}")
    shown = "Resolution m/Δm5,432Explained signal98.7%Strong peaks3Poor fits0"
    expect(user.page.locator("dl.facts").first).to_contain_text(shown)
    humps = user.card("Humps")
    expect(humps.locator("th").first).to_have_text("From m/z")
    expect(humps.locator("td")).to_have_text(["27.25", "40.5", "12", "6000"])


def test_a_dropped_file_is_picked_calibrated_and_downloaded(user, tmp_path):
    file = tmp_path / f"{MARKUP}.csv".replace('"', "")
    file.write_bytes(csv_file())
    user.page.get_by_text("Options for the next upload").click()
    user.page.get_by_label("Metadata", exact=True).fill(json.dumps({MARKUP: MARKUP}))
    user.drop(file)
    path = f"/v1/spectra/{user.id_in_address('spectra')}/peaks"
    user.sees(file.name, "h1")
    user.sees(MARKUP * 2)
    assert user.page.locator("main img, main b").count() == 0

    peaks = user.client.read(path)["items"]
    shown = user.card("Peaks").locator("td:first-child").all_inner_texts()
    for peak, text in zip(peaks, shown, strict=True):
        mz, sigma = map(float, text.split(" ± "))
        assert sigma == pytest.approx(peak["mz_sigma"], rel=0.05)
        assert mz == pytest.approx(peak["mz"], abs=0.05 * sigma)
    assert user.download("CSV") == user.client.get(path, params={"format": "csv"}).content
    assert user.download("Original file") == csv_file()
    assert user.download("PNG").startswith(b"\x89PNG")

    user.start("Pick again", picker="wavelet")
    user.sees("Pickerwavelet", "main")
    typed = ", ".join(str(mass + 0.02) for mass in MASSES)
    user.start("Calibrate", references="ions that I type", ions=typed)
    assert user.traces("Residuals")[0]["x"] == [mass + 0.02 for mass in MASSES]
    user.page.get_by_role("link", name=file.name).click()
    user.sees("± calibration")

    user.page.set_viewport_size({"width": 380, "height": 700})
    drawing = user.plot(SPECTRUM).locator(".main-svg").first
    expect(drawing).to_have_attribute("width", re.compile(r"^3\d\d$"))
    assert user.page.evaluate("document.documentElement.scrollWidth") == 380


def test_a_bruker_folder_can_be_dropped_or_chosen(user, tmp_path):
    spots = [f"plate/{'é' * 60}/0_A{n}/1/1SLin" for n in (1, 2)]
    for spot in spots:
        for name, content in flex(spot, simulated().intensity).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content)
    names = user.page.locator("tbody a")
    user.drop(tmp_path / "plate")
    expect(names).to_have_text(spots[::-1])
    first = user.page.url
    user.page.locator("[webkitdirectory]").set_input_files(tmp_path / "plate")
    user.page.wait_for_url(lambda url: url != first)
    user.page.get_by_role("link", name="Show all spectra").click()
    expect(names).to_have_text(2 * spots[::-1])


def test_zooming_into_a_million_points_fetches_their_detail(user, tmp_path):
    instrument = Instrument(channels=1_000_000, mz_range=(10.0, 100.0))
    spectrum = simulate_spectrum(instrument, peaks=MASSES, ions=500_000, seed=0).spectrum
    np.savez(tmp_path / "long.npz", mz=spectrum.mz, intensity=spectrum.intensity)
    user.drop(tmp_path / "long.npz")
    user.sees("Extremes of 1,000,000 points")
    data, fit, *_ = user.traces(SPECTRUM)
    assert len(data["x"]) <= 4000
    assert max(data["y"]) == spectrum.intensity.max()
    assert max(fit["y"]) == pytest.approx(max(data["y"]), rel=0.05)

    user.drag_over(SPECTRUM, (0.4, 0.5), (0.6, 0.5))
    expect(user.card("Peaks").locator("tbody")).not_to_contain_text("80.0")
    assert user.range_of(SPECTRUM) == pytest.approx([46, 64], abs=0.5)
    user.page.keyboard.press("+")
    assert user.range_of(SPECTRUM) == pytest.approx([50.5, 59.5], abs=0.5)

    user.page.locator("tbody tr").first.click()
    user.sees("Every point is drawn")
    (low, high), traces = user.range_of(SPECTRUM), user.traces(SPECTRUM)
    data, fit, _, residual = (np.array(trace["y"]) for trace in traces[:4])
    x = np.array(traces[0]["x"])
    stored = spectrum.intensity[(spectrum.mz > low) & (spectrum.mz < high)]
    np.testing.assert_array_equal(data[(x > low) & (x < high)], stored)
    np.testing.assert_allclose(residual, data - fit)
    user.press("Show all")
    assert user.range_of(SPECTRUM) == pytest.approx([10, 100])


def test_values_are_rounded_to_two_digits_of_their_sigma(visitor):
    cases = {
        (55.054217, 0.000312): "55.05422 ± 0.00031",
        (46987.3, 217.0): "46990 ± 220",
        (1.23456, 0.0996): "1.23 ± 0.10",
        (12.5, None): "12.5",
        (None, None): "–",
    }
    script = """async (pairs) => {
        const { withSigma } = await import("./page/format.js");
        return pairs.map((pair) => withSigma(...pair));
    }"""
    assert visitor.page.evaluate(script, list(map(list, cases))) == list(cases.values())
