"""The clock of this process is set forward, rather than waited for."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support.samples.jobs import submit_upload
from tests.support.samples.uploads import csv_file
from tofpeak.types.errors import LimitError
from tofpeak_store import ids
from tofpeak_store.files import orphans
from tofpeak_store.files.orphans import collect_orphans
from tofpeak_store.files.receipts import receipt_id
from tofpeak_store.files.storage import UNCLAIMED
from tofpeak_store.files.uploads import IncomingFile
from tofpeak_store.ids import new_id
from tofpeak_store.job_state import jobs, submitting
from tofpeak_store.job_state.leases import claim
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.job_state.submitting import submit
from tofpeak_store.settings import Settings
from tofpeak_store.specs.spectra import IngestSpec
from tofpeak_store.sql.columns import now
from tofpeak_store.store import open_storage
from tofpeak_worker.runner import run_job

ARRAYS = {"x": np.ones(3)}


@pytest.fixture(params=["folder", "s3"])
def storage(request, store):
    if request.param == "s3":
        bucket = request.getfixturevalue("s3").settings(new_id("prefix"))
        store.storage = open_storage(Settings(**bucket))
    return store.storage


@pytest.fixture
def after(monkeypatch):
    def set_clock(hours):
        for module in (submitting, orphans):
            monkeypatch.setattr(module, "now", lambda: now() + timedelta(hours=hours))

    return set_clock


def test_only_old_files_that_no_row_names_are_taken(store, project, storage, after):
    run_job(store, submit_upload(project, csv_file()).id)
    named = set(storage.list_ids())
    unsaved = IncomingFile(project, "a.csv")
    unsaved.write(b"the only copy")
    unsaved.commit()
    storage.save_arrays(left := new_id("table"), ARRAYS)

    after(hours=23)
    assert collect_orphans(store) == []
    after(hours=25)
    assert set(collect_orphans(store)) == {unsaved.row.id, left}
    assert set(storage.list_ids()) == named
    assert len(named) == 3
    assert list(storage.list_ids(UNCLAIMED)) == [unsaved.row.id]
    with storage.open(unsaved.row.id) as file:
        assert file.read() == b"the only copy"


def test_a_running_job_keeps_its_files_however_long_it_runs(store, project, storage, after):
    lease = claim(store, submit_upload(project).id)
    Outputs(project, lease.job.id).add_arrays(id_ := new_id("table"), ARRAYS)

    after(hours=1000)
    assert collect_orphans(store) == []
    jobs.cancel(project, lease.job.id)
    assert collect_orphans(store) == [id_]


def test_a_slow_upload_is_refused_long_before_its_file_could_be_taken(store, project, after):
    def finish(file):
        file.commit()
        return submit(project, IngestSpec(upload_ids=[file.row.id]), None, [file.row])

    slow, slower, abandoned = (IncomingFile(project, "a.csv") for _ in range(3))
    after(hours=11)
    assert collect_orphans(store) == []
    finish(slow)
    after(hours=13)
    assert collect_orphans(store) == []
    with pytest.raises(LimitError, match="TOFPEAK_ORPHAN_SECONDS"):
        finish(slower)
    after(hours=25)
    assert collect_orphans(store) == [abandoned.row.id]
    assert set(store.storage.list_ids()) == {slow.row.id, receipt_id(slow.row.id)}
    assert list(store.storage.list_ids(UNCLAIMED)) == []
    abandoned.discard()


def test_files_from_before_this_database_and_foreign_files_stay(store, project, after):
    earlier = ids.first_id_at("upload", now() - timedelta(days=7)) + "0" * 10
    store.storage.save_arrays(earlier, ARRAYS)
    (foreign := next(Path(store.settings.storage_url).glob("*/*")) / "notes.txt").touch()

    after(hours=25)
    assert collect_orphans(store) == []
    assert (list(store.storage.list_ids()), foreign.exists()) == ([earlier], True)
