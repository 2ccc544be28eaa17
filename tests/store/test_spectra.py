import numpy as np
import pytest

import tofpeak
from tests.support.samples.jobs import submit_upload, upload_of
from tofpeak_store.errors import ConflictError
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.spectra import add_spectrum, load_spectrum
from tofpeak_store.records.superseding import require_supersedable


def test_what_a_peak_list_states_outlasts_storage(project):
    stated = {"area": [70, 80], "height": [5, 6], "fwhm": [0.1, np.nan], "snr": [3.5, 9]}
    spectrum = tofpeak.Spectrum([5, 6], [0, 1], [30, 50], centroided=True, stated=stated)
    job = submit_upload(project)
    outputs = Outputs(project, job.id)
    row = add_spectrum(outputs, upload_of(project, job), spectrum, tofpeak.pick(spectrum))
    again = tofpeak.pick(load_spectrum(project, row))
    np.testing.assert_equal({name: getattr(again, name) for name in stated}, stated)


def test_an_unfinished_upload_cannot_be_superseded(project):
    with pytest.raises(ConflictError, match="still queued"):
        require_supersedable(project, submit_upload(project).id)
