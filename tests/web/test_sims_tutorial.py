"""docs/tutorial-sims.md, step by step."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.samples.examples import write_example_files
from tests.web.pointing import click_point


def test_the_tutorial_finds_a_thin_film_of_silicone_on_steel(user, tmp_path):
    files = write_example_files("sims", tmp_path)
    name_the_ions(user, files["steel.txt"])
    find_the_stain(user, files["stain.zip"])


def name_the_ions(user, file):
    user.drop(file)
    path = f"/v1/spectra/{user.id_in_address('spectra')}/peaks"

    def highest():
        peaks = sorted(user.client.read(path)["items"], key=lambda peak: peak["height"])
        return sorted(round(peak["mz"], 2) for peak in peaks[-2:])

    assert highest() == [51.98, 55.98]
    user.start("Calibrate")
    user.id_in_address("calibrations")
    assert highest() == [51.94, 55.93]
    user.page.get_by_role("link", name="steel.txt", exact=True).click()
    user.start("Assign ions")
    expect(user.page.get_by_role("button", name="Ion", exact=True)).to_be_visible()
    for mz, ions in {"52": ["Cr+"], "56": ["Fe+"], "73": ["FeHO+", "C3H9Si+"]}.items():
        user.page.get_by_label("Go to m/z").fill(mz)
        user.page.keyboard.press("Enter")
        for ion in ions:  # Plotly puts spaces of no width around a subscript
            user.sees(re.compile("\u200b*".join(map(re.escape, ion))), ".plot")


def find_the_stain(user, file):
    user.open("images")
    user.sees("No images yet")
    user.drop(file)
    total = np.array(user.traces("Total ion image")[0]["z"])

    user.click_at("Spectrum", 73)
    ion = np.array(user.traces("Ion image, m/z 73.04")[0]["z"])
    profile = user.traces("Depth profile")[0]["y"]
    assert sum(profile) == ion.sum()
    assert max(profile[7:]) < 0.1 * profile[0]
    click_point(user, "Depth profile", 9, profile[9])
    user.sees("Layer 9")
    assert np.sum(user.traces("Ion image")[0]["z"]) == profile[9]

    user.start("Segment")
    stain = np.array(user.traces("Segments")[0]["z"]) == 1
    user.sees("3 segments", "h1")
    assert ion[stain].mean() > 10 * ion[~stain].mean()
    assert total[stain].mean() == pytest.approx(total[~stain].mean(), rel=0.2)

    user.start("Assign ions", polarity="positive")
    markers = user.page.locator("section:has(h2:text('Markers'))")
    expect(markers).to_contain_text("Fe+")
    click_point(user, "Segments", 25, 28)
    for formula in ("Markers of segment 1", "C3H9Si+", "C5H15OSi2+"):
        expect(markers).to_contain_text(formula)
    user.press("Segment 2")
    for formula in ("Markers of segment 2", "Na+", "K+", "ClNa2+"):
        expect(markers).to_contain_text(formula)
    markers.get_by_role("link", name="Ion image").first.click()
    user.plot("Ion image, m/z 22.9")
