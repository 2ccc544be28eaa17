"""The steps of docs/tutorial-maldi.md."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.processes import ROOT
from tests.support.samples.examples import write_example_files
from tests.support.samples.uploads import csv_file
from tofpeak_cli.example_files import SPECIES

SPECTRUM = "Spectrum with fit"


def test_four_samples_are_identified_as_the_tutorial_says(user, tmp_path):
    files = write_example_files("maldi", tmp_path)
    steps = (ROOT / "docs/tutorial-maldi.md").read_text().split("## ")[1]
    named = iter(re.findall(r"\*\*(.+?)\*\*", steps))
    user.client.add_spectra(csv_file(), filename="of-the-demo.csv")

    def choose(*names):
        for name in names:
            assert next(named) == name
            if name == "Spectra":
                user.page.locator("nav").get_by_role("link", name=name).click()
                user.sees("Drop spectra here")
            else:
                user.press(name)

    choose("Spectra")
    user.drop(files["references.zip"])
    user.sees("12 spectra, 0 selected")
    user.page.locator("tbody a").first.click()
    user.drag_over(SPECTRUM, (0.2, 0.5), (0.25, 0.5))
    user.sees("Every point is drawn")
    user.page.go_back()

    user.sees("12 spectra, 0 selected")
    choose("Sample sheet…")
    user.page.get_by_label("CSV file").set_input_files(files["sample-sheet.csv"])
    choose("Start")
    expect(user.page.locator(".chip", has_text="species=")).to_have_count(12)

    choose("Select all", "Overlay")
    means = [trace["name"] for trace in user.traces("Overlay") if trace["mode"] == "lines"]
    assert means == [f"{species}: mean of 3" for species in sorted(SPECIES)]
    user.page.go_back()
    choose("Library…", "Start")
    user.id_in_address("models")

    choose("Spectra")
    user.drop(files["unknowns.zip"])
    user.sees("4 spectra, 0 selected")
    choose("Select all", "Predict…", "Start")
    assert next(named, None) is None
    user.sees("4 predictions, 0 selected")
    rows = [user.page.locator("tbody tr", has_text=f"sample-{n}") for n in range(1, 5)]
    answers = ["Exemplia rubra", "Simulobacter lentus", "alba.*minor|minor.*alba", "unknown"]
    for row, answer in zip(rows, answers, strict=True):
        expect(row).to_contain_text(re.compile(answer))
    assert ["unknown" in row.inner_text() for row in rows[:2]] == [False, False]

    rows[0].get_by_role("link").click()
    user.sees("Exemplia rubra", ".verdict h2")
    heights = [y for trace in user.traces("against its match") for y in trace["y"] if y]
    assert min(heights) < 0 < max(heights)
    scores = user.card("Matches").locator("td:nth-child(2)").all_inner_texts()
    assert [float(score) for score in scores[:2]] == pytest.approx([1, 0.4], abs=0.06)
