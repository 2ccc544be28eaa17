"""A client generated from the OpenAPI document can use every route."""

import inspect
import io
import json
import re
import sys
from typing import get_args

import pytest

from tests.releases.stored_data import fill
from tests.support.generated import GENERATOR, Generated, generate
from tests.support.manual import code
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import assert_has_the_masses, csv_file, simulated
from tests.support.service import Client

WAIT = {"prefer": "wait=120"}
PICKERS = [
    {"method": "joint", "line_shape": "gaussian", "noise": "poisson", "fwhm_channels": 9.0},
    {"method": "odds"},
    {"method": "wavelet"},
]
QUERIES = {
    "/v1/peaks": {"mz": ["55"], "da": 0.5},
    "ion-image": {"peak": 0},
    "depth-profile": {"peak": 0},
    "similar-peaks": {"peak": 0},
    "overlay": {"red": "peak:0"},
    "scores": {"component": 0},
}


@pytest.fixture(scope="module")
def document(embedded, tmp_path_factory):
    assert GENERATOR.exists(), "run `make test`, which installs the generator"
    with Client(embedded.url) as client:
        document = client.read("/openapi.json")
    generate(document, folder := tmp_path_factory.mktemp("generated"))
    sys.path.append(str(folder))
    yield document
    sys.path.remove(str(folder))


@pytest.fixture
def call(document, admin):
    return Generated(document, admin)


def file_of(call, content, name=None):
    return call.File(io.BytesIO(content), name)


def run(call, spec):
    return call("start_job", body=spec, **WAIT).result


def upload(call, seed):
    """In each of the three ways in turn."""
    spectrum, about = simulated(seed), {"side": "ab"[seed % 2]}
    arrays = {"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist()}
    bodies = [
        file_of(call, csv_file(seed)),
        call.models.UploadSpectraFilesBody(file_of(call, csv_file(seed), "a.csv")),
        call.models.UploadSpectraJsonBody.from_dict(arrays),
    ]
    job = call("upload_spectra", body=bodies[seed % 3], metadata=json.dumps(about), **WAIT)
    return job.result.spectrum_ids[0]


def test_it_uploads_reads_peaks_aligns_trains_and_predicts(call):
    models, ids = call.models, [upload(call, seed) for seed in range(6)]
    assert_has_the_masses([peak.to_dict() for peak in call("read_latest_peaks", ids[0]).items])
    table_id = run(call, models.AlignSpec(spectrum_ids=ids)).table_id
    trained = run(call, models.TrainSpec(table_id=table_id, label="side", permutations=0))
    assert isinstance(call("read_model", trained.model_id), models.ModelReply)
    predicted = run(call, models.PredictSpec(model_id=trained.model_id, spectrum_ids=ids[:2]))
    assert [set(each.probabilities.additional_keys) for each in predicted.predictions] == [
        {"a", "b"}
    ] * 2
    assert call("export_table", table_id).startswith("spectrum_id,name,status,")
    assert isinstance(call("read_table", "none", refusable=True), models.Problem)


def test_the_manuals_example_aligns_and_exports(document, admin, monkeypatch, capsys):
    ids = [admin.add_spectra(csv_file(seed), metadata={"batch": 7})[0] for seed in range(2)]
    key = admin.headers["authorization"].removeprefix("Bearer ")
    for name, value in {"URL": str(admin.base_url), "KEY": key, "no_proxy": "*"}.items():
        monkeypatch.setenv(name, value)
    exec(code("other-services.md#Generate a client", "python"), {})
    assert [row.split(",")[0] for row in capsys.readouterr().out.split("\n")[1:3]] == ids


def test_every_route_answers_with_the_right_class(call, admin, receiver):
    fill(admin, receiver.url("/generated"))
    write_everything(call, receiver)
    for job in call("list_jobs").items:
        kind = job.kind.title().replace("_", "")
        assert type(job.spec).__name__ == f"{kind}Spec"
        assert type(job.result).__name__ in (f"{kind}Result", "NoneType")
    read_everything(call, admin)
    change_and_delete_everything(call, admin)
    assert set(call.operations) - call.succeeded == set()


def write_everything(call, receiver):
    models, spectrum_id = call.models, upload(call, 0)
    for settings in PICKERS:
        spec = {"kind": "pick", "spectrum_ids": [spectrum_id], "settings": settings}
        run(call, models.PickSpec.from_dict(spec))
    call("upload_image", body=file_of(call, cube_file()), **WAIT)
    call("upload_sample_sheet", body=file_of(call, b"file,batch\n0.csv,1\n"), **WAIT)
    call("save_preset", "a", body=models.Preset(calibrate=False, assign=True))
    call("add_webhook", body=models.WebhookRequest(receiver.url("/generated")))
    call("create_key", body=models.KeyRequest(name="spare"))
    table_id = call("list_tables").items[0].id
    slow = models.TrainSpec(table_id=table_id, label="side", permutations=100_000, repeats=100)
    call("cancel_job", call("start_job", body=slow).id)


def read_everything(call, admin):
    for name, operation in call.operations.items():
        if operation["method"] != "get":
            continue
        route = operation["path"].removesuffix("/export")
        query = QUERIES.get(route) or QUERIES.get(route.rpartition("/")[2], {})
        chosen = inspect.signature(call.function(name)).parameters.get("format_")
        formats = [{"format_": each} for each in get_args(chosen.annotation)[0]] if chosen else [{}]
        for path in paths_of(admin, route):
            for wanted in formats:
                call(name, *path, **query, **wanted, refusable=True)
            if name in call.succeeded and not operation["path"].endswith("}"):
                break  # only the things themselves differ in their classes


def change_and_delete_everything(call, admin):
    call("resend_delivery", *paths_of(admin, call.operations["resend_delivery"]["path"])[0])
    for name, operation in call.operations.items():
        if operation["method"] == "patch":
            body = inspect.signature(call.function(name)).parameters["body"].annotation(name="new")
            assert call(name, *paths_of(admin, operation["path"])[0], body=body).name == "new"
        elif operation["method"] == "delete" and "{" not in operation["path"]:
            assert call(name, all_=True, dry_run=True).matched
    for name, operation in reversed(call.operations.items()):
        if operation["method"] == "delete" and "{" in operation["path"]:
            forced = dict.fromkeys({"force"} & {p["name"] for p in operation["parameters"]}, True)
            for path in paths_of(admin, operation["path"]):
                if name not in call.succeeded:
                    call(name, *path, **forced, refusable=True)
    assert call("read_deletions").items


def paths_of(admin, route):
    """The values of its path parameters, for each stored thing that it applies to."""
    parent, brace, _ = route.rpartition("/{")
    if not brace:
        return [()]
    found = []
    for above in paths_of(admin, parent):
        listed = admin.every(re.sub(r"{\w+}", "{}", parent).format(*above))
        found += [(*above, item.get("id") or item["name"]) for item in listed]
    return found
