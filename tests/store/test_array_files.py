import numpy as np

from tofpeak_store.files.folder_storage import FolderStorage

ARRAYS = {
    "odd": np.arange(3, dtype=np.uint8),
    "a.long.name": np.arange(12.0).reshape(3, 4).T,
    "strided": np.arange(10, dtype=np.int32)[::3],
    "mask": np.eye(2, dtype=bool),
    "empty": np.empty((0, 2)),
}


def test_arrays_come_back_alike_loaded_or_mapped_and_maps_are_aligned(tmp_path):
    storage = FolderStorage(str(tmp_path))
    storage.save_arrays("image_1", ARRAYS)
    mapped = storage.map_arrays("image_1")
    for arrays in (storage.load_arrays("image_1"), mapped):
        assert list(arrays) == list(ARRAYS)
        for name, array in ARRAYS.items():
            np.testing.assert_array_equal(arrays[name], array, strict=True)
    assert not any(array.flags.writeable for array in mapped.values())
    assert all(array.ctypes.data % 64 == 0 for array in mapped.values() if array.size)
