"""What a folder and a bucket must both do, and what only a bucket has to."""

import gc
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.processes import free_port
from tests.support.samples.jobs import submit_upload
from tests.support.samples.uploads import csv_file, zip_file
from tests.support.stand_ins.s3 import BUCKET, Unsteady
from tofpeak_store.errors import SetupError
from tofpeak_store.files.map_cache import MapCache
from tofpeak_store.files.marker import Marker
from tofpeak_store.ids import new_id
from tofpeak_store.settings import Settings
from tofpeak_store.store import open_storage
from tofpeak_store.tables import JobRow
from tofpeak_worker.runner import run_job

SEVERAL_PARTS = np.random.default_rng(0).bytes(17 * 2**20)


def bucket(s3, **changes):
    return open_storage(Settings(**s3.settings(secrets.token_hex(4)) | changes))


@pytest.fixture(params=["folder", "bucket"])
def storage(request, s3, tmp_path):
    in_folder = request.param == "folder"
    return open_storage(Settings(storage_url=str(tmp_path))) if in_folder else bucket(s3)


def write(storage, content):
    id_ = new_id("upload")
    file = storage.create(id_)
    file.stream.write(content)
    return id_, file


@pytest.mark.parametrize("content", [b"", b"abc", SEVERAL_PARTS], ids=len)
def test_a_file_appears_whole_when_committed(storage, content):
    id_, file = write(storage, content)
    with pytest.raises(FileNotFoundError):
        storage.open(id_)
    file.commit()
    for opened in (storage.open(id_), storage.open_stream(id_)):
        with opened:
            assert opened.read() == content


def test_a_discarded_file_never_appears(storage):
    for content in (b"abc", SEVERAL_PARTS):
        write(storage, content)[1].discard()
    _, committed = write(storage, b"abc")
    committed.commit()
    committed.discard()
    gc.collect()
    assert list(storage.list_ids()) == []


def test_arrays_are_loaded_mapped_listed_and_deleted(storage):
    id_, arrays = new_id("peak_list"), {"a": np.arange(5.0), "b": np.eye(3, dtype=np.uint16)}
    storage.check()
    storage.save_arrays(id_, arrays)
    np.testing.assert_equal(storage.load_arrays(id_), arrays)
    np.testing.assert_equal(storage.map_arrays(id_), arrays)
    assert all(array.flags.aligned for array in storage.map_arrays(id_).values())
    assert list(storage.list_ids()) == [id_]

    for _ in range(2):
        storage.delete(id_)
    with pytest.raises(FileNotFoundError):
        storage.map_arrays(id_)


def test_a_folder_lists_and_deletes_drafts_but_not_foreign_files(tmp_path):
    storage = open_storage(Settings(storage_url=str(tmp_path)))
    id_, file = write(storage, b"abc")
    file.stream.close()
    foreign = next(tmp_path.glob("*/*")) / "notes.txt"
    foreign.touch()
    assert list(storage.list_ids()) == [id_]
    storage.delete(id_)
    assert list(tmp_path.glob("*/*/*")) == [foreign]


@pytest.mark.parametrize("fault", ["server", "bucket"])
def test_every_fault_of_a_bucket_is_an_os_error(s3, fault):
    away = {"s3_endpoint": f"http://127.0.0.1:{free_port()}"}
    storage = bucket(s3, **away if fault == "server" else {"storage_url": "s3://absent"})
    for use in (
        storage.check,
        lambda: storage.open(new_id("upload")),
        lambda: list(storage.list_ids()),
        lambda: storage.save_arrays(new_id("image"), {"a": np.zeros(3)}),
        lambda: storage.save_arrays(new_id("image"), {"a": np.zeros(2 * 2**20)}),
    ):
        with pytest.raises(OSError):
            use()


@pytest.mark.parametrize(
    ("store", "status"), [("sqlite", 500), ("sqlite", 503)], indirect=["store"]
)
def test_a_bucket_that_falters_is_asked_again_and_one_that_fails_is_an_outage(project, s3, status):
    store, plate = project.store, zip_file({f"{n}.csv": csv_file() for n in range(6)})
    with Unsteady(s3, 3, status) as proxy:
        store.storage = bucket(s3, s3_endpoint=proxy.endpoint)
        store.storage.guard = Marker(store.database, store.storage).verify
        first, second = (submit_upload(project, plate).id for _ in range(2))
        run_job(store, first)
        assert proxy.refused >= 4
        proxy.every = 1
        store.storage.check = lambda: None  # as if it were back by the time that it is looked at
        run_job(store, second)

    first, second = (project.get(JobRow, id_) for id_ in (first, second))
    assert (len(first.result["spectrum_ids"]), first.attempts) == (6, 1)
    assert (second.status, second.attempts, second.crashes) == ("queued", 1, 0)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"s3_secret_key": None}, "TOFPEAK_S3_SECRET_KEY"),
        ({"s3_endpoint": "127.0.0.1"}, "https://HOST"),
        ({"storage_url": f"s3://key:secret@{BUCKET}"}, "s3://BUCKET/PREFIX"),
    ],
)
def test_a_bucket_needs_its_address_and_keys(s3, change, remedy):
    with pytest.raises(SetupError, match=remedy):
        bucket(s3, **change)


def test_the_cache_drops_the_least_recently_used_beyond_its_size():
    fetched = []
    cache = MapCache(lambda id_: fetched.append(id_) or {"x": np.zeros(len(id_), "u1")}, 2)
    for id_ in ("a", "b", "a", "c", "a", "b", "huge", "huge", "a"):
        cache.get(id_)
    assert fetched == ["a", "b", "c", "b", "huge", "a"]


def test_a_slow_fetch_is_shared_and_holds_up_no_other():
    fetched, released = [], threading.Event()

    def fetch(id_):
        fetched.append(id_)
        assert id_ == "quick" or released.wait(30)
        return {"x": np.zeros(1)}

    cache = MapCache(fetch, 100)
    with ThreadPoolExecutor(4) as pool:
        slow = pool.map(cache.get, ["slow"] * 4)
        cache.get("quick")
        released.set()
        assert len(list(slow)) == 4
    assert sorted(fetched) == ["quick", "slow"]
