"""A spectrum shows, and is found by, the quality of its latest peak list."""

from dataclasses import replace

import pytest

from tests.support.samples.uploads import MASSES, csv_file
from tests.support.service import problem_detail
from tests.support.stand_ins.in_process import client_of
from tofpeak.types.pick_report import Quality
from tofpeak_api.app import create_app
from tofpeak_store.records.keys import create_key
from tofpeak_worker.handlers import ingesting, spectra, steps
from tofpeak_worker.runner import run_job

GOOD = {"resolution": 5000.0, "explained_signal": 0.99, "strong_peaks": 30, "poor_fits": 0}
BAD = {"resolution": 800.0, "explained_signal": 0.6, "strong_peaks": 2, "poor_fits": 5}
WITHOUT_MASSES = GOOD | {"resolution": None}


class Lims:
    """Runs each job at once, and has the engine report the quality that it is told to."""

    def __init__(self, store, monkeypatch):
        self._store, self._quality = store, None
        self.client = client_of(create_app(store), create_key(store.database, "test", "write"))
        for module, name in ((ingesting, "pick"), (spectra, "pick"), (steps, "calibrate_peaks")):
            monkeypatch.setattr(module, name, self._rating(getattr(module, name)))

    def _rating(self, make):
        def rated(*arguments):
            peaks, quality = make(*arguments), self._quality.pop(0)
            report = peaks.report.model_copy(update={"quality": quality and Quality(**quality)})
            return replace(peaks, report=report)

        return rated

    def run(self, path, *qualities, **request):
        self._quality = list(qualities)
        job_id = self.client.post(path, **request).json()["id"]
        run_job(self._store, job_id)
        return self.client.get(f"/v1/jobs/{job_id}").json()["result"]

    def upload(self, *qualities, **query):
        return self.run("/v1/spectra", *qualities, content=csv_file(), params=query)[
            "spectrum_ids"
        ][0]

    def found(self, query):
        return {each["id"] for each in self.client.get(f"/v1/spectra?{query}").json()["items"]}


@pytest.fixture
def lims(store, monkeypatch):
    return Lims(store, monkeypatch)


def test_each_figure_has_inclusive_bounds_that_a_null_never_meets(lims):
    good, bad, without_masses, unrated = map(lims.upload, (GOOD, BAD, WITHOUT_MASSES, None))
    listed = {s["id"]: s["quality"] for s in lims.client.get("/v1/spectra").json()["items"]}
    assert listed == {good: GOOD, bad: BAD, without_masses: WITHOUT_MASSES, unrated: None}

    expected = {
        "min_resolution=5000": {good},
        "max_resolution=800": {bad},
        "min_explained_signal=0.99": {good, without_masses},
        "max_explained_signal=0.6": {bad},
        "min_strong_peaks=30": {good, without_masses},
        "min_strong_peaks=0": {good, bad, without_masses},
        "max_strong_peaks=2": {bad},
        "min_poor_fits=5": {bad},
        "max_poor_fits=0": {good, without_masses},
        "max_poor_fits=0&min_resolution=1": {good},
    }
    assert {query: lims.found(query) for query in expected} == expected
    peaks = lims.client.get("/v1/peaks?mz=55&da=1&min_poor_fits=1").json()["items"]
    assert {peak["spectrum_id"] for peak in peaks} == {bad}
    for query in ("min_explained_signal=90", "max_resolution=nan", f"max_poor_fits={2**64}"):
        assert query.split("=")[0] in problem_detail(lims.client.get(f"/v1/spectra?{query}"), 422)


def test_the_quality_follows_picking_and_calibration(lims):
    def quality(id_):
        shown = lims.client.get(f"/v1/spectra/{id_}").json()["quality"]
        assert shown == lims.client.get(f"/v1/spectra/{id_}/peaks").json()["quality"]
        return shown

    id_ = lims.upload(BAD)
    for rating in (None, WITHOUT_MASSES):
        lims.run("/v1/jobs", rating, json={"kind": "pick", "spectrum_ids": [id_]})
        assert quality(id_) == rating
    spec = {"kind": "calibrate", "spectrum_id": id_, "references": MASSES}
    calibration_id = lims.run("/v1/jobs", GOOD, json=spec)["calibration_id"]
    calibrated_at_once = lims.upload(WITHOUT_MASSES, BAD, calibration_id=calibration_id)

    assert (quality(id_), quality(calibrated_at_once)) == (GOOD, BAD)
    assert lims.found("min_resolution=1000") == {id_}
