"""The public library, and the Python that the README and the manual show for it."""

import re
import subprocess
import sys

import pytest

import tofpeak
from tests.support.processes import ROOT
from tests.support.uploads import MASSES, csv_file


def python_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def test_the_readme_picks_a_file_in_three_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spectrum.txt").write_bytes(csv_file())
    defined = {}
    exec(python_in("README.md"), defined)
    bright = defined["peaks"].snr > 10
    assert defined["peaks"].mz[bright] == pytest.approx(MASSES, abs=0.01)


@pytest.mark.parametrize(("page", "prints"), [("picking", "poisson"), ("studies", "1.0 0.0")])
def test_the_manuals_examples_run(page, prints, capsys):
    exec(python_in(f"docs/{page}.md"), {})
    assert prints in capsys.readouterr().out


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(tofpeak, name).__doc__ for name in tofpeak.__all__)
    with pytest.raises(AttributeError, match="no attribute 'peek'"):
        _ = tofpeak.peek


def test_importing_the_package_does_not_load_numba():
    code = "import sys, tofpeak; tofpeak.Spectrum; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            text = (page.parent / (path or page.name)).read_text(errors="replace")  # or a picture
            headings = re.findall(r"^#+ (.*)", text, re.M)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {path}#{anchor}"
