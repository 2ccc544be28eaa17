"""The client's own methods reach every route of a real service."""

import csv
import io
import re
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure

import tofpeak
from tests.releases.stored_data import fill, spectrum_file
from tests.support.commands import write_files
from tests.support.samples.uploads import MASSES, csv_file
from tests.support.screens import assert_fits_a_screen
from tofpeak import InputError
from tofpeak_cli.client import Client, ServiceError
from tofpeak_cli.client.resources.collection import Collection, Listing

PNG = b"\x89PNG"


@pytest.fixture
def client(embedded, admin):
    with Client(embedded.url, admin.headers["authorization"].removeprefix("Bearer ")) as client:
        yield client


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def parts_of(client, kind):
    return [each for each in vars(client).values() if isinstance(each, kind)]


def test_every_route_has_a_method(client, admin, receiver, tmp_path):
    replies = []
    client._connection._http.event_hooks["response"].append(replies.append)
    fill(admin, receiver.url("/client"))
    run_a_chain(client, tmp_path)
    use_spectra(client, tmp_path)
    use_studies(client)
    use_images(client, tmp_path)
    use_configuration(client, receiver)
    find_and_rename_everything(client)
    delete_everything(client)

    called = {f"{r.request.method.lower()} {r.url.path}" for r in replies if r.is_success}
    paths = admin.read("/openapi.json")["paths"]
    routes = [f"{method} {path}" for path in paths for method in paths[path]]
    patterns = {route: re.sub(r"{\w+}", "(?!export$)[^/]+", route) for route in routes}
    assert [r for r in routes if not any(re.fullmatch(patterns[r], c) for c in called)] == []


def run_a_chain(client, folder):
    sheet = "\n".join(["file,site", *(f"p{n}.csv,{'xy'[n % 2]}" for n in range(6))])
    files = {f"plate/p{n}.csv": spectrum_file(n) for n in range(6)}
    write_files(folder, files | {"sheet.csv": sheet})
    upload = client.upload(folder / "plate", name="Plate 7", calibrate=MASSES, assign=False)
    labelling = client.upload_sheet(folder / "sheet.csv", spectrum_ids=[upload.id])
    aligning = client.submit({"kind": "align", "job_id": labelling.id})
    spec = {"kind": "train", "table_id": aligning.id, "label": "site"}
    training, unwanted = client.submit(spec), client.submit(spec | {"permutations": 100_000})
    assert client.cancel(unwanted.id).status == "cancelled"
    assert client.wait(training.id).faults == []
    assert client.job(upload.id).name == "Plate 7"
    assert len(client.calibrations.list(job_id=upload.id)) == 6
    first = client.feed(limit=1)
    assert first.more
    assert training.id in [job.id for job in client.feed(first.next).items]


def use_spectra(client, folder):
    (spectrum,) = client.spectra.list(sample_id="S4")
    assert client.spectra.label(spectrum.id, {"batch": 3}).metadata["batch"] == 3
    client.wait(client.submit({"kind": "pick", "spectrum_ids": [spectrum.id]}).id)
    latest, first = client.spectra.history(spectrum.id)
    assert (latest.current, first.current) == (True, False)
    client.spectra.choose(spectrum.id, first.id)
    assert client.peaks(spectrum.id) == client.peak_lists.get(first.id)
    assert client.spectra.export(spectrum.id) == client.peak_lists.export(first.id)
    assert len(client.spectra.trace(spectrum.id, points=50).fit) <= 50
    client.spectra.download(spectrum.id, folder / "a")
    client.uploads.download(spectrum.upload["id"], folder / "b")
    assert (folder / "a").read_bytes() == (folder / "b").read_bytes() == spectrum_file(4)
    search = {"mz": [30, 55], "da": 0.5, "sample_id": "S4"}
    found = client.find_peaks(**search)
    assert [round(peak.mz) for peak in found] == [30, 55]
    assert [float(row["mz"]) for row in rows_of(client.export_peaks(**search))] == [
        peak.mz for peak in found
    ]


def use_studies(client):
    table = client.tables.list()[-1]
    labelled = rows_of(client.tables.export(table.id, labels=["side", "sample_id"]))
    assert [(row["side"], row["sample_id"]) for row in labelled[:2]] == [("a", "S0"), ("b", "S1")]
    assert "q_value" in rows_of(client.comparisons.export(client.comparisons.list()[0].id))[0]
    prediction = client.predictions.list()[-1]
    assert client.predictions.export(prediction.id) == client.jobs.export(prediction.job_id)
    assert len(rows_of(client.predictions.export_where(job_id=prediction.job_id))) == 1


def use_images(client, folder):
    separated, sharpened, _ = (image.id for image in client.images.list())
    (factorized,), (segmented,) = client.factorizations.list(), client.segmentations.list()
    for maps, id_, view, query in [
        (client.images, sharpened, "total-ion-image", {}),
        (client.images, sharpened, "ion-image", {"peak": 0}),
        (client.images, sharpened, "overlay", {"red": "peak:0"}),
        (client.images, sharpened, "shift-map", {}),
        (client.factorizations, factorized.id, "scores", {"component": 1}),
        (client.factorizations, factorized.id, "residual", {}),
        (client.segmentations, segmented.id, "labels", {}),
        (client.segmentations, segmented.id, "confidence", {}),
    ]:
        assert maps.view(id_, view, **query).width == 10
        assert maps.export(id_, view, **query).startswith(PNG)
    (layer,) = rows_of(client.images.export(separated, "depth-profile", peak=0))
    assert client.images.view(separated, "depth-profile", peak=0).total == [float(layer["total"])]
    assert [each.peak for each in client.images.similar_peaks(separated, peak=0)] == [2, 1]
    client.images.download_imzml(separated, folder / "image.zip")
    assert zipfile.is_zipfile(folder / "image.zip")
    assert client.wait(client.upload(folder / "image.zip").id).result["image_id"]


def use_configuration(client, receiver):
    assert client.is_alive()
    assert client.is_ready()
    client.presets.save("weak", {"settings": {"false_peaks": 5}})
    assert client.presets.get("weak").settings["false_peaks"] == 5
    client.presets.delete("weak")
    assert [preset.name for preset in client.presets.list()] == ["strict"]
    (webhook,) = client.webhooks.list()
    (delivery,) = client.webhooks.deliveries(webhook.id, limit=1)
    assert client.webhooks.resend(webhook.id, delivery.id).id == delivery.id
    client.webhooks.delete(webhook.id)
    assert client.webhooks.create(receiver.url("/client"), name="LIMS").secret
    key = client.keys.create("maldi-1", scope="read")
    client.keys.revoke(key.id)
    assert client.keys.get(key.id).revoked_at


def find_and_rename_everything(client):
    for each in parts_of(client, Listing):
        (newest,) = each.list(limit=1)
        each.rename(newest.id, "Köln/50%")
        assert newest.id in [found.id for found in each.list(search="köln/50%")]
        assert each.get(newest.id).name == "Köln/50%"
        assert_fits_a_screen(newest)
        assert_fits_a_screen(each.get(newest.id))


def delete_everything(client):
    table = client.tables.list(limit=1)[0]
    assert [each.kind for each in client.tables.dependents(table.id)] == ["model"]
    with pytest.raises(ServiceError, match="model_"):
        client.tables.delete(table.id)
    deleted, spare_list = [], client.peak_lists.list(sample_id="S4")[0]
    for each in parts_of(client, Collection):
        assert each.delete_where(search="köln", dry_run=True).matched == len(
            listed := each.list(search="köln")
        )
        assert isinstance(each.dependents(listed[0].id), list)
    for each in reversed(parts_of(client, Collection)):
        deleted.append(spare_list.id if each is client.peak_lists else each.list(limit=1)[0].id)
        each.delete(deleted[-1], force=True)
    assert set(deleted) <= {each.id for each in client.deletions(limit=1000).items}
    assert client.spectra.delete_where(metadata={"site": "x"}, force=True).matched == 3
    assert {each.metadata.get("site") for each in client.spectra.list()} == {"y", None}


def test_frames_and_plots_are_those_of_the_library(client, tmp_path):
    write_files(tmp_path, {f"plate/{seed}.csv": csv_file(seed) for seed in range(3)})
    ids = client.wait(client.upload(tmp_path / "plate").id).result["spectrum_ids"]
    spectra = [tofpeak.read_spectrum(tmp_path / client.spectra.get(id_).name) for id_ in ids]
    peak_lists = list(map(tofpeak.pick, spectra))
    assert client.peaks(ids[0]).to_pandas().equals(peak_lists[0].to_pandas())
    assert repr(client.peaks(ids[0])) == repr(peak_lists[0])

    aligned = client.wait(client.submit({"kind": "align", "spectrum_ids": ids}).id)
    frame = client.tables.get(aligned.result["table_id"]).to_pandas()
    expected = tofpeak.align(peak_lists, load_spectrum=spectra.__getitem__).to_pandas()
    assert list(frame.index) == [client.spectra.get(id_).name for id_ in ids]
    np.testing.assert_allclose(frame, expected)
    np.testing.assert_allclose(frame.columns, expected.columns)
    assert in_pages_of_one_row(client, aligned.result["table_id"]).equals(frame)

    served, local = Figure().subplots(2)
    client.spectra.plot(ids[0], span=(50, 60), ax=served)
    peak_lists[0].plot(spectra[0], span=(50, 60), ax=local)
    assert len(served.lines) == 4
    for one, other in zip(served.lines, local.lines, strict=True):
        np.testing.assert_allclose(one.get_xydata(), other.get_xydata(), rtol=1e-6)


def in_pages_of_one_row(client, table_id):
    def shorten(request):
        request.url = request.url.copy_set_param("limit", 1)
        asked.append(request)

    asked, hooks = [], client._connection._http.event_hooks["request"]
    hooks.append(shorten)
    table = client.tables.get(table_id)
    hooks.remove(shorten)
    assert len(asked) == 3
    return table.to_pandas()


@pytest.mark.parametrize("nothing", [None, []])
def test_a_filter_without_a_value_does_not_widen_a_deletion(client, nothing):
    with pytest.raises(InputError, match="job_id"):
        client.spectra.delete_where(instrument="tof-1", job_id=nothing)


@pytest.mark.parametrize("id_", ["", ".", None])
def test_a_missing_id_does_not_name_the_collection(client, id_):
    with pytest.raises(InputError, match="Give an id"):
        client.spectra.delete(id_)
