"""The public library, and the Python that the README and the manual show for it."""

import re
import subprocess
import sys

import pytest

import tofpeak
from tests.support.manual import code
from tests.support.processes import ROOT
from tests.support.samples.uploads import MASSES, csv_file


def test_the_readme_picks_a_file_in_three_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spectrum.txt").write_bytes(csv_file())
    defined = {}
    exec(code("../README.md", "python"), defined)
    bright = defined["peaks"].snr > 10
    assert defined["peaks"].mz[bright] == pytest.approx(MASSES, abs=0.01)


def test_the_manual_tabulates_and_plots_a_fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first.csv").write_bytes(csv_file())
    exec(code("python.md#The library", "python"), {})
    assert re.search(r"\b(54\.99|55\.00)", capsys.readouterr().out)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(tofpeak, name).__doc__ for name in tofpeak.__all__)
    with pytest.raises(AttributeError, match="no attribute 'peek'"):
        _ = tofpeak.peek


def test_importing_the_package_does_not_load_numba():
    script = "import sys, tofpeak; tofpeak.Spectrum; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            text = (page.parent / (path or page.name)).read_text(errors="replace")  # or a picture
            headings = re.findall(r"^#+ (.*)", text, re.M)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {path}#{anchor}"
