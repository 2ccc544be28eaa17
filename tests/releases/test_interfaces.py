"""A program written against any release works with this one."""

import copy
import json

import pytest

from tests.releases.http_surface import http_breaks
from tests.releases.python_surface import describe_object, python_breaks, python_surface
from tofpeak_api.app import create_app
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store

GONE = object()
PEAK, PICK = "components schemas Peak", "components schemas PickSpec"
FORMAT = "paths /v1/tables/{table_id} get parameters 1"
LIMIT = "paths /v1/spectra get parameters 1"


@pytest.fixture(scope="module")
def openapi(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unused")
    places = {"broker_url": f"redis+socket://{folder}/none", "storage_url": str(folder)}
    return create_app(Store(Settings(database_url="sqlite://", **places))).openapi()


def changed(document, place, value):
    node = document = copy.deepcopy(document)
    *steps, last = (int(step) if step in ("0", "1") else step for step in place.split())
    for step in steps:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value
    return document


def test_the_http_api_keeps_what_it_offered(release, openapi):
    assert list(http_breaks(json.loads((release / "openapi.json").read_text()), openapi)) == []


def test_a_result_that_has_gained_a_tag_is_still_compared(release, openapi):
    without = changed(openapi, "components schemas AlignResult properties table_id", GONE)
    assert list(http_breaks(json.loads((release / "openapi.json").read_text()), without))


def test_the_library_client_commands_and_settings_keep_what_they_offered(release):
    offered = json.loads((release / "python.json").read_text())
    assert list(python_breaks(offered, python_surface())) == []


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        ("paths /v1/feed", GONE, "GET /v1/feed is gone"),
        ("paths /v1/jobs post responses 202", GONE, "202 is gone"),
        ("paths /v1/tables/{table_id} get responses 200 content text/csv", GONE, "text/csv"),
        (LIMIT, GONE, "limit is gone"),
        (f"{LIMIT} required", True, "limit is now required"),
        (f"{LIMIT} schema maximum", 10, "limit has a tighter maximum"),
        (f"{LIMIT} schema default", 10, "limit has another default"),
        ("components schemas AlignSpec properties warp x-default", "none", "another default"),
        ("paths /v1/sample-sheets post requestBody x-content", GONE, "no longer text/csv"),
        (f"{FORMAT} content text/plain schema anyOf 0 enum", ["json"], "no longer be 'csv'"),
        (f"{PEAK} properties area", GONE, "area is gone"),
        (f"{PEAK} properties area", {"type": "string"}, "area can now be string"),
        (f"{PEAK} required", [], "area is now optional"),
        ("components schemas Job properties id anyOf", [{"type": "null"}], "id can now be null"),
        ("components schemas Job properties status enum", ["done"], "no longer be 'queued'"),
        ("components schemas AlignResult properties table_id", GONE, "result table_id is gone"),
        (f"{PICK} properties kind const", "find", "can no longer be pick"),
        (f"{PICK} required", ["kind", "spectrum_ids", "settings"], "settings is now required"),
    ],
)
def test_a_breaking_change_to_the_http_api_is_found(openapi, place, value, complaint):
    assert complaint in "\n".join(http_breaks(openapi, changed(openapi, place, value)))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /v1/new", {"get": {"responses": {}}}),
        (f"{LIMIT} schema maximum", 10**6),
        (f"{PEAK} properties new", {"type": "number"}),
        (f"{PICK} properties new", {"type": "number", "default": 1}),
        (f"{PICK} description", "Other words."),
    ],
)
def test_an_addition_to_the_http_api_passes(openapi, place, value):
    assert list(http_breaks(openapi, changed(openapi, place, value))) == []


@pytest.mark.parametrize(
    ("successor", "complaints"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a: 0, ["f: b is gone"]),
        (lambda a, c=2, b=1: 0, ["f: b has another position"]),
        (lambda a, *, b=1: 0, ["f: b has another position"]),
        (lambda a, b=2: 0, ["f: b has another default"]),
        (lambda a, b: 0, ["f: b has another default"]),
        (lambda a, b=1, *, c: 0, ["f: c is new and required"]),
    ],
)
def test_a_function_may_only_gain_optional_parameters(successor, complaints):
    old, new = (dict(describe_object("f", each)) for each in (lambda a, b=1: 0, successor))
    assert list(python_breaks(old, new)) == complaints


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("tofpeak.pick", None),
        ("tofpeak.PeakList.area", None),
        ("tofpeak.JointSettings", "false_peaks"),
        ("tofpeak_cli.client.Client.upload", "metadata"),
        ("tofpeak keys create", None),
        ("tofpeak serve", "--data-dir"),
        ("settings", "TOFPEAK_LEASE_SECONDS"),
    ],
)
def test_a_lost_name_flag_or_setting_is_found(name, parameter):
    old, new = python_surface(), python_surface()
    new[name].pop(parameter) if parameter else new.pop(name)
    (complaint,) = python_breaks(old, new)
    assert f"{parameter or name} is gone" in complaint
