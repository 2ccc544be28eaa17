import os
import stat

import numpy as np
import pytest

from tofpeak_store.errors import SetupError
from tofpeak_store.files.folder_storage import FolderStorage
from tofpeak_store.ids import new_id


def test_a_file_appears_only_once_its_bytes_and_its_name_are_on_disk(tmp_path, monkeypatch):
    storage, id_ = FolderStorage(tmp_path.as_uri()), new_id("upload")
    file = storage.create(id_)
    file.stream.write(b"abc")
    with pytest.raises(FileNotFoundError):
        storage.open(id_)

    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    file.commit()
    assert synced[0].st_size == 3
    assert stat.S_ISDIR(synced[1].st_mode)
    with storage.open(id_) as stored:
        assert stored.read() == b"abc"


def test_objects_are_never_pickled(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        FolderStorage(str(tmp_path)).save_arrays(new_id("table"), {"x": np.array([{}])})
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


def test_a_url_that_is_no_folder_is_refused():
    with pytest.raises(SetupError, match="must be a folder"):
        FolderStorage("ftp://archive/spectra")


def test_ids_sort_by_age():
    ids = [new_id("job") for _ in range(1000)]
    assert ids == sorted(set(ids))
