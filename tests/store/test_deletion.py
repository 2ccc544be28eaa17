import pytest

import tofpeak
from tests.support.jobs import submit_upload
from tests.support.uploads import simulated
from tofpeak_store.errors import ConflictError
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.job_state.submitting import submit
from tofpeak_store.records.deletion import Dependent, delete_spectrum
from tofpeak_store.records.spectra import add_spectrum
from tofpeak_store.specs.spectra import PickSpec


def test_unfinished_jobs_hold_on_to_the_spectrum_and_the_file_that_they_name(project):
    reading = submit_upload(project)
    outputs, spectrum = Outputs(project, reading.id), simulated()
    id_ = add_spectrum(outputs, reading.spec["upload_ids"][0], spectrum, tofpeak.pick(spectrum)).id
    with project.store.database.writing() as session:
        outputs.save(session)
    picking, _ = submit(project, PickSpec(spectrum_ids=[id_]))

    with pytest.raises(ConflictError, match=picking.id):
        delete_spectrum(project, id_, force=False)
    deletion = delete_spectrum(project, id_, force=True)
    assert (deletion.dependents, deletion.upload) == (
        [Dependent(id=picking.id, kind="job")],
        "kept",
    )
