import io

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.api.jobs.test_assigning import FEW, sims_file
from tests.support.samples.uploads import MASSES, simulated
from tofpeak import Instrument, simulate_spectrum

SPECTRUM, OVERLAY = "Spectrum with fit", "Overlay of spectra"
ETHYL = 29.03858


def npz_file(mz, intensity):
    file = io.BytesIO()
    np.savez(file, mz=mz, intensity=intensity)
    return file.getvalue()


def test_ions_and_calibration_outlast_a_new_pick_and_earlier_lists_can_be_restored(user):
    (id_,) = user.client.add_spectra(sims_file())
    path, lists = f"/v1/spectra/{id_}/peaks", user.card("Peak lists").locator("tbody tr")
    as_picked = user.client.read(path)["id"]
    user.open(f"spectra/{id_}")
    user.start("Assign ions", polarity="positive", elements=", ".join(FEW["elements"]))
    expect(lists).to_have_count(2)
    user.start("Calibrate", references="sims-positive")
    calibration_id = user.id_in_address("calibrations")
    user.page.go_back()
    user.press("Pick again…")
    user.sees("Keep the calibration and the assignment of ions", "dialog")
    user.page.get_by_label("False peaks").fill("0.01")
    user.press("Start")
    user.sees("1 spectrum", "#tray")
    expect(lists).to_have_count(7)

    now = user.client.read(path)
    assert (now["calibration_id"], now["settings"]["false_peaks"]) == (calibration_id, 0.01)
    assert now["assignment"]["settings"]["elements"] == FEW["elements"]
    ethyl = min(now["items"], key=lambda peak: abs(peak["mz"] - ETHYL))
    resolution = f"{ethyl['mz'] / ethyl['fwhm']:,.0f}"
    user.click_at(SPECTRUM, ETHYL)
    row = user.card("Peaks").locator("tr.chosen")
    expect(row).to_contain_text("C2H5+")
    expect(row).to_contain_text(resolution)
    label = user.plot(SPECTRUM).locator(".textpoint", has_text=f"m/Δm {resolution}")
    assert "C<sub>2</sub>H<sub>5</sub><sup>+</sup>" in label.locator("text").get_attribute(
        "data-unformatted"
    )
    stops = "table => [...table.querySelectorAll('*')].filter(each => each.tabIndex >= 0).length"
    assert user.card("Peaks").locator("table").evaluate(stops) == 1

    for peak in now["items"]:
        peak["flags"] = ["overlap", "poor_fit", "clipped", "edge"]
    user.page.route(f"**{path}*", lambda route: route.fulfill(json=now), times=1)
    user.page.reload()
    user.sees("clipped")
    assert user.cut_off() == []

    lists.last.get_by_role("link").click()
    user.sees("is not the current one")
    user.press("Make current")
    user.sees("Pick again…")
    assert user.client.read(path)["id"] == as_picked


def test_a_spectrum_opens_on_its_signal_and_is_calibrated_on_clicked_peaks(user):
    instrument = Instrument(channels=12_000, mz_range=(10.0, 1500.0))
    masses = [15.05, 29.1, 43.15, 57.2, 71.25, 85.3]
    spectrum = simulate_spectrum(instrument, peaks=masses, ions=50_000, seed=0).spectrum
    (id_,) = user.client.add_spectra(npz_file(spectrum.mz, spectrum.intensity))
    user.open(f"spectra/{id_}")
    low, high = user.range_of(SPECTRUM)
    assert low < masses[0] and masses[-1] < high < 120

    user.press("Calibrate…")
    user.press("click peaks in the plot")
    for found, ion in ((29.1, "C2H5+"), (57.2, "57.0699"), (85.3, "C6H13+")):
        user.click_at(SPECTRUM, found)
        user.page.keyboard.type(ion)
    user.press("Calibrate")
    made = user.client.read(f"/v1/calibrations/{user.id_in_address('calibrations')}")
    assert [each["mz"] for each in made["residuals"]] == pytest.approx(
        [ETHYL, 57.0699, 85.1012], abs=1e-4
    )
    clicked = np.interp([29.1, 57.2, 85.3], spectrum.mz, spectrum.channel)
    assert [each["channel"] for each in made["residuals"]] == pytest.approx(clicked, abs=1)


def test_spectra_are_overlaid_averaged_mirrored_and_stacked(user):
    spectra = [simulated(seed) for seed in range(4)]
    heights = [(n + 1) * spectrum.intensity for n, spectrum in enumerate(spectra)]
    mz = spectra[0].mz
    ids = [
        user.client.add_spectra(npz_file(mz, y), metadata={"kind": kind})[0]
        for y, kind in zip(heights, "aabb", strict=True)
    ]
    user.page.reload()
    user.press("Select all")
    user.press("Overlay")

    def choose(**choices):
        for name, value in choices.items():
            user.page.get_by_role("combobox", name=name.replace("_", " ")).select_option(value)

    def lines():
        return [trace for trace in user.traces(OVERLAY) if trace["mode"] == "lines"]

    choose(scale="as measured")
    user.page.get_by_label("Subtract background").uncheck()
    np.testing.assert_array_equal([line["y"] for line in lines()], heights)

    choose(colour_by="kind", show="class means", layout="mirrored")
    user.page.get_by_label("Go to m/z").fill(str(MASSES[1]))
    user.page.keyboard.press("Enter")
    user.page.wait_for_url("**from=*")
    user.page.reload()
    low, high = user.range_of(OVERLAY)
    assert (low + high) / 2 == pytest.approx(MASSES[1]) and high - low < 10
    means = lines()
    for line, sign, own in zip(means, (1, -1), (heights[:2], heights[2:]), strict=True):
        true = sign * np.interp(line["x"], mz, np.mean(own, axis=0))
        np.testing.assert_allclose(line["y"], true, atol=0.01 * np.abs(true).max())

    choose(layout="stacked")
    upper, lower = lines()
    assert min(upper["y"]) > max(lower["y"])

    table_id = user.client.run(kind="align", spectrum_ids=ids[2:])["table_id"]
    user.open(f"overlay?table={table_id}&by=kind&mz={MASSES[0]}")
    user.sees("Aligned as in")
    assert np.mean(user.range_of(OVERLAY)) == pytest.approx(MASSES[0])
    assert {line["line"]["color"] for line in lines()} == {means[1]["line"]["color"]}
    assert means[0]["line"]["color"] != means[1]["line"]["color"]
