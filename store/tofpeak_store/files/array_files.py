"""Named arrays as an ordinary `.npz` file, laid out so that it can be mapped into memory."""

import mmap
import struct
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from tofpeak.types.array_result import Arrays

_LOCAL_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extra fields
_FIELD_HEADER = struct.Struct("<HH")
_ZIP64_FIELD_BYTES = 20
_PADDING_FIELD = 0xD935  # registered for alignment, by Android


def write_arrays(file: BinaryIO, arrays: Arrays) -> None:
    """Uncompressed, with each array aligned: NumPy copies an unaligned one before many uses."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            headers = _LOCAL_HEADER.size + _FIELD_HEADER.size + _ZIP64_FIELD_BYTES
            padding = -(file.tell() + headers + len(entry.filename)) % npy.ARRAY_ALIGN
            entry.extra = _FIELD_HEADER.pack(_PADDING_FIELD, padding) + bytes(padding)
            with archive.open(entry, "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array), (1, 0), allow_pickle=False)


def map_arrays(file: BinaryIO) -> dict[str, NDArray[Any]]:
    """Read-only views, which outlive the open file."""
    memory, arrays = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), {}
    with zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            lengths = _LOCAL_HEADER.unpack_from(memory, entry.header_offset)
            file.seek(entry.header_offset + _LOCAL_HEADER.size + sum(lengths))
            npy.read_magic(file)
            shape, column_major, dtype = npy.read_array_header_1_0(file)
            flat = np.frombuffer(memory, dtype, int(np.prod(shape)), file.tell())
            array = flat.reshape(shape, order="F" if column_major else "C")
            arrays[entry.filename.removesuffix(".npy")] = array
    return arrays
