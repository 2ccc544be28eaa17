import csv
import io

import numpy as np
import pytest

import tofpeak
from tests.support.samples.uploads import csv_file, simulated, zip_file
from tests.support.service import problem_detail
from tofpeak.formats.reading import read_spectrum
from tofpeak.types.peak_list import MEASURES
from tofpeak_api.outgoing.replies import Peak


def test_a_peak_has_every_measure_of_the_engine():
    assert list(Peak.model_fields) == [*MEASURES, "flags"]


def test_the_service_gives_what_the_library_gives(client):
    (id_,) = client.add_spectra(csv_file())
    expected = tofpeak.pick(read_spectrum(csv_file()))
    reply = client.read(f"/v1/spectra/{id_}/peaks")

    for name in MEASURES:
        served = np.array([peak[name] for peak in reply["items"]], float)
        np.testing.assert_allclose(served, getattr(expected, name), rtol=1e-6)
    assert reply["settings"]["method"] == "joint"
    assert reply["noise"]["kind"] == expected.report.noise.kind
    assert reply["line_shape"]["density"] == pytest.approx(expected.report.line_shape.density)
    assert (reply["spectrum_id"], reply["inputs"]) == (id_, [id_])
    assert "background" not in reply


def test_csv_holds_the_same_numbers_as_json(client):
    (id_,) = client.add_spectra(csv_file())
    path = f"/v1/spectra/{id_}/peaks"
    text = client.get(path, params={"format": "csv"}).text

    assert client.get(path, headers={"Accept": "text/csv"}).text == text
    rows = csv.DictReader(io.StringIO(text))
    for row, peak in zip(rows, client.read(path)["items"], strict=True):
        assert row.pop("flags").split() == peak.pop("flags")
        assert {name: float(cell) if cell else None for name, cell in row.items()} == peak


def test_picking_again_adds_a_list_and_changes_none(client):
    (id_,) = client.add_spectra(csv_file())
    first = client.read(f"/v1/spectra/{id_}/peaks")
    result = client.run(kind="pick", spectrum_ids=[id_], settings={"false_peaks": 0.001})

    latest = client.read(f"/v1/spectra/{id_}/peaks")
    assert [latest["id"]] == result["peak_list_ids"] != [first["id"]]
    assert latest["settings"]["false_peaks"] == 0.001
    assert client.read(f"/v1/peak-lists/{first['id']}") == first
    found = client.read("/v1/peaks", mz=55, ppm=2000)["items"]
    assert {peak["peak_list_id"] for peak in found} == {latest["id"]}


def test_pages_hold_everything_once(client):
    ids = client.add_spectra(zip_file({f"{n}.csv": csv_file(n % 2) for n in range(5)}))

    assert [spectrum["id"] for spectrum in client.every("/v1/spectra", limit=2)] == ids[::-1]
    peaks = client.every("/v1/peaks", mz=55, ppm=2000, limit=2)
    assert peaks == client.read("/v1/peaks", mz=55, ppm=2000)["items"]
    assert {peak["spectrum_id"] for peak in peaks} == set(ids)
    assert all(abs(peak["mz"] - 55) <= 0.11 for peak in peaks)
    assert "cursor" in problem_detail(client.get("/v1/peaks?mz=55&cursor=x"), 422)


def test_spectra_are_filtered_by_metadata(client):
    (a,) = client.add_spectra(csv_file(), metadata={"n": 7, "tags": ["x", "y"], "at": {"lab": "B"}})
    (b,) = client.add_spectra(csv_file(), metadata={"n": 8, "tags": ["x"], "note": "é" * 5000})

    def found(**params):
        return [spectrum["id"] for spectrum in client.read("/v1/spectra", **params)["items"]]

    assert found(**{"metadata.n": "7"}) == found(metadata='{"n": 7.0}') == [a]
    assert found(**{"metadata.tags": "x"}) == [b, a]
    assert found(**{"metadata.at.lab": "B", "metadata.tags": "y"}) == [a]
    assert found(**{"metadata.note": "é" * 5000}) == [b]
    assert found(**{"metadata.n": "7", "metadata.at.lab": "C"}) == []
    assert "sample" in problem_detail(client.get("/v1/spectra?sample=1"), 422)


def test_a_thinned_trace_keeps_the_peaks_and_a_window_keeps_every_point(client):
    (id_,) = client.add_spectra(csv_file())
    spectrum, path = simulated(), f"/v1/spectra/{id_}/trace"

    thinned = client.read(path, points=100)
    assert 50 < len(thinned["mz"]) <= 100 < thinned["points_in_window"] == 3000
    assert max(thinned["intensity"]) == spectrum.intensity.max()
    window = client.read(path, mz_min=54, mz_max=56)
    assert window["intensity"] == spectrum.intensity[abs(spectrum.mz - 55) <= 1].tolist()
    assert np.corrcoef(window["fit"], window["intensity"])[0, 1] > 0.9
    assert max(window["background"]) < max(window["fit"]) / 10
    first, last = window["channel"][0], window["channel"][-1]
    assert client.read(path, channel_min=first, channel_max=last) == window
    assert client.read(path, mz_min=500)["fit"] == []
    assert "swap" in problem_detail(client.get(f"{path}?mz_min=2&mz_max=1"), 422)


def test_an_uncalibrated_spectrum_has_null_for_every_mass(client):
    (id_,) = client.add_spectra("\n".join(map("{:.0f}".format, simulated().intensity)))

    peaks = client.read(f"/v1/spectra/{id_}/peaks")["items"]
    assert {peak["mz"] for peak in peaks} == {None}
    assert client.read(f"/v1/spectra/{id_}/trace")["mz"] is None
    assert "channel_min" in problem_detail(client.get(f"/v1/spectra/{id_}/trace?mz_min=1"), 422)


@pytest.mark.parametrize(("form", "names"), [("csv", "area height fwhm snr"), ("mgf", "")])
def test_an_exported_peak_list_reads_back(client, form, names):
    (id_,) = client.add_spectra(csv_file())
    (again,) = client.add_spectra(client.get(f"/v1/spectra/{id_}/peaks?format={form}").content)
    client.run(kind="pick", spectrum_ids=[again])

    before, after = (client.read(f"/v1/spectra/{each}/peaks")["items"] for each in (id_, again))
    for name in ["mz", *names.split()]:
        assert [peak[name] for peak in after] == pytest.approx([peak[name] for peak in before])


def test_an_all_zero_spectrum_has_an_empty_peak_list(client):
    (id_,) = client.add_spectra("\n".join(f"{10 + n / 100},0" for n in range(500)))

    assert client.read(f"/v1/spectra/{id_}/peaks")["items"] == []
    assert set(client.read(f"/v1/spectra/{id_}/trace")["intensity"]) == {0}
