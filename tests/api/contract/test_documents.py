import json
import re

from tests.support.processes import ROOT
from tests.support.service import Client, problem_detail
from tofpeak_store.settings import Settings


def test_the_docs_page_needs_no_other_host(embedded):
    with Client(embedded.url) as browser:
        links = re.findall(r'(?:src|href)="([^"]+)"', browser.get("/docs").text)
        assert len(links) >= 2
        for link in links:
            assert link.startswith("/")
            assert browser.get(link).status_code == 200
        assert "/docs" in problem_detail(browser.get("/v2/spectra"), 404)


def test_every_reference_in_the_openapi_document_resolves(embedded):
    with Client(embedded.url) as client:
        document = client.read("/openapi.json")
    used = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document)))
    assert {"Problem", "PickSpec", "Peak"} <= used <= set(document["components"]["schemas"])


def test_the_manual_names_every_route_and_setting(embedded):
    pages = (page for page in (ROOT / "docs").glob("*.md") if page.name != "reference.md")
    manual = "".join(page.read_text() for page in pages)
    # The routes that all collections share are named once, as are those that only give a file.
    collections = re.findall(r"`(.+?)`", re.search(r"collections: (.*?)\.\n", manual, re.DOTALL)[1])
    manual += "".join(manual.replace("COLLECTION", name) for name in collections)
    assert "`ROUTE/export`" in manual
    with Client(embedded.url) as client:
        paths = client.read("/openapi.json")["paths"]
    names = [re.sub(r"{\w+}", "{id}", path).removesuffix("/export") for path in paths]
    names += [f"TOFPEAK_{name.upper()}" for name in Settings.model_fields]
    assert [name for name in names if name not in manual] == []
