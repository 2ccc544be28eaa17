"""The examples on the methods' pages are right."""

import json
import re

import pytest

from illustrations.__main__ import PICTURES
from tests.support.manual import code
from tests.support.processes import ROOT
from tofpeak_store.specs import JOB_SPEC

PAGES = ("calibration", "assignment", "alignment", "studies", "identification", "images")


@pytest.mark.parametrize(
    ("page", "prints"),
    [("picking", "poisson"), ("published-methods", "gaussian"), ("studies", "1.0 0.0")],
)
def test_the_python_runs(page, prints, capsys):
    exec(code(f"{page}.md", "python"), {})
    assert prints in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_the_jobs_are_valid(page):
    jobs = re.split(r"\n(?={)", code(f"{page}.md", "json"))
    for job in map(json.loads, jobs):
        assert JOB_SPEC.validate_python(job).kind == job["kind"]


def test_every_picture_that_is_drawn_is_shown():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in PICTURES if f"(pictures/{name}.png)" not in manual] == []
