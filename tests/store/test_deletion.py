"""Deletion amid unfinished jobs, crashes and outages."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import event

import tofpeak
from tests.support.samples.jobs import submit_upload, upload_of
from tests.support.samples.uploads import MASSES, csv_file, simulated
from tofpeak_store.deletion import deleting
from tofpeak_store.deletion.deleting import delete_matching, delete_one
from tofpeak_store.deletion.files import remove_leftovers
from tofpeak_store.deletion.outcomes import Dependent
from tofpeak_store.deletion.planning import Policy
from tofpeak_store.deletion.record import START, read_deletions
from tofpeak_store.errors import ConflictError, StorageOutage
from tofpeak_store.files import orphans
from tofpeak_store.files.receipts import receipt_id
from tofpeak_store.files.storage import UNCLAIMED
from tofpeak_store.job_state import jobs
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.job_state.recovery import find_unclaimed
from tofpeak_store.job_state.submitting import submit
from tofpeak_store.records.spectra import add_spectrum
from tofpeak_store.specs.spectra import PickSpec
from tofpeak_store.specs.studies import AlignSpec
from tofpeak_store.sql.columns import now
from tofpeak_store.tables import JobRow, ResultRow, SpectrumRow, UploadRow
from tofpeak_worker.handlers import HANDLERS
from tofpeak_worker.runner import run_job

on_sqlite = pytest.mark.parametrize("store", ["sqlite"], indirect=True)
on_postgres = pytest.mark.parametrize("store", ["postgres"], indirect=True)


def ran(project, job):
    run_job(project.store, job.id)
    return project.get(JobRow, job.id)


def add_one(project, seed=0):
    return ran(project, submit_upload(project, csv_file(seed))).result["spectrum_ids"][0]


def ids_in(project, table):
    return {row.id for row in project.page(table, cursor=None, limit=1000)[0]}


def test_unfinished_jobs_hold_on_to_the_spectrum_and_the_file_that_they_name(project):
    reading = submit_upload(project)
    outputs, spectrum = Outputs(project, reading.id), simulated()
    upload = upload_of(project, reading)
    id_ = add_spectrum(outputs, upload, spectrum, tofpeak.pick(spectrum)).id
    with project.store.database.writing() as session:
        outputs.save(session)
    picking, _ = submit(project, PickSpec(spectrum_ids=[id_]))

    with pytest.raises(ConflictError, match=picking.id):
        delete_one(project, id_, force=False)
    removal = delete_one(project, id_, force=True)
    assert removal.dependents == [Dependent(id=picking.id, kind="job")]
    assert ids_in(project, UploadRow) == {upload.id}
    with pytest.raises(ConflictError, match="cancel it first"):
        delete_one(project, picking.id, force=True)

    delete_one(project, upload.id, force=True)
    for job, lost in ((picking, id_), (reading, upload.id)):
        error = ran(project, job).error
        assert (error["cause"], lost in error["detail"]) == ("input", True)
        assert "deleted" in error["detail"]


def test_a_job_whose_input_goes_while_it_runs_saves_nothing_and_starts_over(project, monkeypatch):
    def lose_one_at_the_end(spec_type, id_):
        def handler(*arguments):
            monkeypatch.undo()
            result = HANDLERS[spec_type](*arguments)
            delete_one(project, id_, force=True)
            return result

        monkeypatch.setitem(HANDLERS, spec_type, handler)

    def twice(spec):
        job = ran(project, submit(project, spec)[0])
        assert (job.status, job.attempts) == ("queued", 1)
        while job.status == "queued":
            job = ran(project, job)
        return job

    project.store.settings = project.store.settings.model_copy(update={"lease_seconds": 1})
    picked, aligned, *others = (add_one(project, seed) for seed in range(4))
    lose_one_at_the_end(PickSpec, picked)
    assert picked in twice(PickSpec(spectrum_ids=[picked])).error["detail"]

    lose_one_at_the_end(AlignSpec, aligned)
    table = project.get(ResultRow, twice(AlignSpec(metadata={})).result["table_id"])
    assert table.inputs[: len(table.inputs) // 2] == others
    assert {id_ for id_ in project.store.storage.list_ids() if "table" in id_} == {table.id}


@on_postgres
def test_a_deletion_waits_for_a_result_that_is_being_saved_and_is_then_refused(
    project, monkeypatch
):
    ids, save, attempts = [add_one(project, seed) for seed in range(2)], Outputs.save, []

    def save_slowly(outputs, session):
        save(outputs, session)
        attempts.append(thread.submit(delete_one, project, ids[0], force=False))
        with suppress(TimeoutError):
            attempts[0].exception(timeout=0.3)

    monkeypatch.setattr(Outputs, "save", save_slowly)
    with ThreadPoolExecutor(1) as thread:
        table_id = ran(project, submit(project, AlignSpec(metadata={}))[0]).result["table_id"]
    with pytest.raises(ConflictError, match=table_id):
        attempts[0].result()


@on_sqlite
def test_things_that_hold_only_each_other_go_together_across_transactions(project, monkeypatch):
    monkeypatch.setattr(deleting, "_PER_TRANSACTION", 1)
    older = add_one(project)
    ran(project, submit_upload(project, csv_file(), calibrate={"references": MASSES}))
    (calibration_id,) = (id_ for id_ in ids_in(project, ResultRow) if "calibration" in id_)
    ran(project, submit(project, PickSpec(spectrum_ids=[older], calibration_id=calibration_id))[0])

    assert delete_matching(project, SpectrumRow, [SpectrumRow.id != older], Policy()).deleted == []
    assert delete_matching(project, SpectrumRow, [], Policy()).held_back == []
    assert ids_in(project, ResultRow) == {calibration_id}


class Killed(BaseException):
    """Nothing catches it, or tidies up after it."""


@on_sqlite
def test_a_crash_at_any_step_leaves_no_row_without_its_file_and_no_file_for_long(
    project, monkeypatch
):
    store, storage, countdown = project.store, project.store.storage, []

    def step(*_):
        if countdown and not countdown.pop():
            raise Killed

    def files():
        return set(storage.list_ids())

    delete_at = storage._delete_at
    monkeypatch.setattr(storage, "_delete_at", lambda place: step() or delete_at(place))
    for moment in ("before_cursor_execute", "commit"):
        event.listen(store.database.engine, moment, step)
    outcomes, id_ = [], None
    while "finished" not in outcomes:
        id_ = id_ or add_one(project)
        whole, entries = files(), len(read_deletions(project, START, 1000))
        countdown[:] = [False] + [True] * len(outcomes)
        with suppress(Killed):
            delete_one(project, id_, force=False)
        finished, countdown[:] = bool(countdown), []

        if ids_in(project, SpectrumRow):
            assert (files(), len(read_deletions(project, START, 1000))) == (whole, entries)
            assert len(ids_in(project, ResultRow)) == len(ids_in(project, UploadRow)) == 1
            outcomes.append("undone")
            continue
        assert ids_in(project, ResultRow) == ids_in(project, UploadRow) == set()
        assert len(read_deletions(project, START, 1000)) == entries + 3
        assert list(find_unclaimed(store, "default")) == []
        outcomes.append("finished" if finished else f"{len(files())} files left")
        remove_leftovers(store)
        assert files() == set()
        id_ = None
    assert set(outcomes) == {"undone", "finished", *(f"{n} files left" for n in range(4))}


@on_sqlite
def test_files_that_storage_still_has_or_gets_back_are_removed_and_never_recovered(
    store, project, monkeypatch, tmp_path
):
    id_, root = add_one(project), Path(store.settings.storage_url)
    (upload_id,) = ids_in(project, UploadRow)
    originals = {path: path.read_bytes() for path in root.glob("*/*/*")}
    root.rename(tmp_path / "unmounted")
    delete_one(project, id_, force=False)
    with pytest.raises(StorageOutage):
        remove_leftovers(store)
    (tmp_path / "unmounted").rename(root)
    assert set(store.storage.list_ids()) == {id_, upload_id, receipt_id(upload_id)}
    remove_leftovers(store)
    assert list(store.storage.list_ids()) == []

    for path, content in originals.items():  # as from a backup
        path.write_bytes(content)
    assert list(find_unclaimed(store, "default")) == []
    monkeypatch.setattr(orphans, "now", lambda: now() + timedelta(days=2))
    orphans.collect_orphans(store)
    assert [*store.storage.list_ids(), *store.storage.list_ids(UNCLAIMED)] == []


@on_postgres
def test_a_reader_of_deletions_misses_none_while_several_delete_the_same_things(
    project, monkeypatch
):
    monkeypatch.setattr(deleting, "_PER_TRANSACTION", 3)
    made = [jobs.cancel(project, submit_upload(project).id) for _ in range(20)]
    expected = sorted(id_ for job in made for id_ in (job.id, *job.spec["upload_ids"]))

    seen = [START]
    with ThreadPoolExecutor(3) as threads:
        tables = (JobRow, UploadRow, JobRow)
        runs = [threads.submit(delete_matching, project, each, [], Policy()) for each in tables]
        while not all(run.done() for run in runs) or read_deletions(project, seen[-1], 1):
            seen += [entry.id for entry in read_deletions(project, seen[-1], 5)]
    assert sorted(seen[1:]) == expected
    assert sorted(each.id for run in runs for each in run.result().deleted) == expected
