import numpy as np
import pytest

from tests.support.samples.uploads import MASSES, csv_file, simulated
from tests.support.service import WAIT, problem_detail, succeeded

TRUE = [mass * 1.001 for mass in MASSES]


def brightest(client, id_):
    peaks = client.read(f"/v1/spectra/{id_}/peaks")["items"]
    return sorted(sorted(peaks, key=lambda peak: peak["area"])[-3:], key=lambda p: p["channel"])


def assert_calibrated(client, id_):
    peaks = brightest(client, id_)
    trace = client.read(f"/v1/spectra/{id_}/trace")
    for peak, true in zip(peaks, TRUE, strict=True):
        assert peak["mz_calibration_sigma"] > 0
        sigma = np.hypot(peak["mz_sigma"], peak["mz_calibration_sigma"])
        assert abs(peak["mz"] - true) < min(4 * sigma, 3e-4 * true)  # it was 1,000 ppm off
        on_axis = np.interp(peak["channel"], trace["channel"], trace["mz"])
        assert on_axis == pytest.approx(peak["mz"], rel=1e-5)


def test_a_calibration_reaches_its_calibrant_other_spectra_a_pick_and_an_upload(client):
    calibrant, other, repicked = (client.add_spectra(csv_file(seed))[0] for seed in range(3))
    as_picked = client.read(f"/v1/spectra/{calibrant}")["peak_list_id"]
    result = client.run(kind="calibrate", spectrum_id=calibrant, references=TRUE, apply_to=[other])
    id_ = result["calibration_id"]
    client.run(kind="pick", spectrum_ids=[repicked], calibration_id=id_)
    (uploaded,) = client.add_spectra(csv_file(3), calibration_id=id_)

    for spectrum_id in (calibrant, other, repicked, uploaded):
        assert_calibrated(client, spectrum_id)
    calibration = client.read(f"/v1/calibrations/{id_}")
    assert (len(calibration["residuals"]), calibration["inputs"]) == (3, [calibrant, as_picked])
    assert client.read("/v1/calibrations", input=calibrant)["items"] == [calibration]
    assert client.read("/v1/calibrations", input=other)["items"] == []
    earlier = client.read(f"/v1/spectra/{calibrant}/trace", peak_list_id=as_picked)
    np.testing.assert_allclose(earlier["mz"], simulated().mz, rtol=1e-6)


def test_calibrating_again_starts_from_the_peaks_as_picked(client):
    (id_,) = client.add_spectra(csv_file())
    made = [client.run(kind="calibrate", spectrum_id=id_, references=TRUE) for _ in range(2)]
    first, second = (client.read(f"/v1/calibrations/{m['calibration_id']}") for m in made)
    assert (first["inputs"], first["coefficients"]) == (second["inputs"], second["coefficients"])
    assert_calibrated(client, id_)


def test_picking_again_can_keep_each_calibration_as_it_was_applied(client):
    (calibrant,) = client.add_spectra(csv_file())
    rows = map("{:.6f},{:.0f}".format, simulated().mz * 1.01, simulated().intensity)
    (shifted,) = client.add_spectra("\n".join(["mz,intensity", *rows]).encode())
    (plain,) = client.add_spectra(csv_file(1))
    others = {"apply_to": [shifted], "calibration_by": "channel"}
    id_ = client.run(kind="calibrate", spectrum_id=calibrant, references=TRUE, **others)[
        "calibration_id"
    ]

    def calibrations(spectra, **spec):
        lists = client.run(kind="pick", spectrum_ids=spectra, **spec)["peak_list_ids"]
        return [client.read(f"/v1/peak-lists/{each}")["calibration_id"] for each in lists]

    assert calibrations([calibrant, shifted, plain], keep=True) == [id_, id_, None]
    assert_calibrated(client, shifted)
    assert calibrations([calibrant]) == [None]
    assert client.delete(f"/v1/calibrations/{id_}?force=true").status_code == 200
    spec = {"kind": "pick", "spectrum_ids": [shifted], "keep": True}
    assert "has been deleted" in problem_detail(
        client.post("/v1/jobs", json=spec, headers=WAIT), 422
    )


def test_a_tick_axis_gains_masses(client):
    rows = map("{:.0f},{:.0f}".format, simulated().channel, simulated().intensity)
    (id_,) = client.add_spectra("\n".join(["channel,intensity", *rows]).encode())
    near = [peak["channel"] + 5 for peak in brightest(client, id_)]
    assert client.read(f"/v1/spectra/{id_}/trace")["mz"] is None
    references = [{"mz": mz, "channel": at} for mz, at in zip(TRUE, near, strict=True)]
    client.run(kind="calibrate", spectrum_id=id_, references=references)
    assert_calibrated(client, id_)


def test_what_cannot_be_calibrated_is_refused_and_changes_nothing(client, service):
    (id_,) = succeeded(client.upload(csv_file()))["spectrum_ids"]
    before, files = client.read(f"/v1/spectra/{id_}"), service.stored_files()
    spec = {"kind": "calibrate", "spectrum_id": id_, "references": [20.0, 42.0, 67.0]}
    assert "reference" in problem_detail(client.post("/v1/jobs", json=spec, headers=WAIT), 422)
    assert "no calibration" in problem_detail(client.upload(csv_file(), calibration_id=id_), 422)
    assert (client.read(f"/v1/spectra/{id_}"), service.stored_files()) == (before, files)
