"""Storage serves only the database whose marker it bears."""

import shutil
from pathlib import Path

import pytest
from sqlalchemy import delete

from tests.support.faults.disks import unmounted
from tests.support.samples.jobs import submit_upload
from tofpeak_store.errors import StorageOutage
from tofpeak_store.files import marker
from tofpeak_store.store import Store
from tofpeak_store.tables import JobRow, storage_marker
from tofpeak_worker.runner import run_job


@pytest.fixture
def folder(store):
    return Path(store.settings.storage_url)


def check_after_a_restart(store):
    restarted = Store(store.settings)
    try:
        restarted.storage.check()
    finally:
        restarted.database.close()


def forget_the_marker(store):
    """As a database of version 0.1.0 is, once migrated."""
    with store.database.writing() as session:
        session.execute(delete(storage_marker))


def test_an_unmounted_share_takes_no_file_and_costs_a_job_nothing(store, project, folder):
    job = submit_upload(project)
    with unmounted(folder):
        for use in (lambda: submit_upload(project), lambda: check_after_a_restart(store)):
            with pytest.raises(StorageOutage, match="no marker"):
                use()
        run_job(store, job.id)
        assert list(folder.iterdir()) == []
    waiting = project.get(JobRow, job.id)
    assert (waiting.status, waiting.attempts, waiting.crashes) == ("queued", 1, 0)
    store.storage.check()


def test_another_databases_storage_is_refused_until_the_operator_says_otherwise(store, folder):
    folder.mkdir()
    (folder / marker.PLACE).write_text("another")
    with pytest.raises(StorageOutage, match="another database") as refusal:
        store.storage.check()
    with pytest.raises(StorageOutage):
        store.storage.list_ids()

    ours = str(refusal.value).partition(" write ")[2].split()[0]
    (folder / marker.PLACE).write_text(f"{ours}\r\n")
    store.storage.check()


def test_storage_from_before_markers_is_known_by_its_files(store, project, folder, monkeypatch):
    monkeypatch.setattr(marker, "_SAMPLE", 1)
    latest = [submit_upload(project) for _ in range(2)][-1].spec["upload_ids"][0]
    (folder / marker.PLACE).unlink()
    forget_the_marker(store)
    (stray,) = (path.relative_to(folder) for path in folder.rglob(latest))

    with unmounted(folder):
        (folder / stray).parent.mkdir(parents=True)
        shutil.copy(folder.with_name("away") / stray, folder / stray)
        with pytest.raises(StorageOutage):
            check_after_a_restart(store)
    check_after_a_restart(store)
    adopted = (folder / marker.PLACE).read_text()

    forget_the_marker(store)  # a backup from before the upgrade is restored
    check_after_a_restart(store)
    assert (folder / marker.PLACE).read_text() == adopted
