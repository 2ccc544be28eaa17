from dataclasses import replace

import numpy as np
import pytest

import tofpeak
from tests.support.samples.jobs import submit_upload, upload_of
from tests.support.samples.uploads import simulated
from tofpeak.types.peak_list import MEASURES
from tofpeak.types.pick_report import Curve
from tofpeak_store.errors import NotFoundError
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.peak_lists import load_peak_list
from tofpeak_store.records.results import add_result, get_result
from tofpeak_store.records.spectra import add_spectrum, load_spectrum
from tofpeak_store.tables import SpectrumRow


def save(outputs):
    with outputs.project.store.database.writing() as session:
        outputs.save(session)


def test_a_spectrum_and_its_peaks_come_back_exactly(project):
    job, spectrum = submit_upload(project), simulated()
    peaks = tofpeak.pick(spectrum)
    peaks.snr[0], peaks.log_odds[0] = np.nan, np.inf
    odd = {"nul\0": "a\0\ud800", "nan": np.nan, "numpy": np.int64(3), "huge": 1e300}
    spectrum = replace(spectrum, intensity=spectrum.intensity - 70_000, metadata=odd, name="\0")
    outputs = Outputs(project, job.id)
    id_ = add_spectrum(outputs, upload_of(project, job), spectrum, peaks).id
    save(outputs)

    row = project.get(SpectrumRow, id_)
    stored = load_spectrum(project, row)
    for name in ("intensity", "channel", "mz"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(spectrum, name))
    assert stored.metadata == {"nul\ufffd": "a\ufffd\ufffd", "nan": None, "numpy": 3, "huge": 1e300}
    loaded = load_peak_list(project, row.peak_list_id)[1]
    peaks.log_odds[0] = np.nan
    for name in (*MEASURES, "flags"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(peaks, name))
    assert (loaded.report, loaded.background) == (peaks.report, peaks.background)


def test_a_result_of_any_kind_keeps_its_origin_and_arrays(project):
    job, record = submit_upload(project), Curve(channel=[1], value=[2])
    outputs = Outputs(project, job.id)
    origin = {"inputs": ["b", "a", "b"], "warnings": ["careful"], "seed": 2**40}
    id_ = add_result(
        outputs, "table", record, name="a", settings=record, arrays={"x": np.eye(2)}, **origin
    )
    with pytest.raises(NotFoundError):
        get_result(project, "table", id_)
    save(outputs)

    row = get_result(project, "table", id_)
    assert {name: getattr(row, name) for name in origin} == origin
    assert Curve.model_validate(row.report) == record
    np.testing.assert_array_equal(project.store.storage.load_arrays(id_)["x"], np.eye(2))
    with pytest.raises(NotFoundError, match="no model"):
        get_result(project, "model", id_)
