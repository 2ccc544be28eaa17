"""NumPy's `.npy` and `.npz`, without pickles and without trusting a declared size."""

import io
import math
import tokenize
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from tofpeak.formats.archives import open_zip, open_zip_member
from tofpeak.formats.draft import Fault, Part
from tofpeak.formats.errors import ImageError
from tofpeak.formats.limits import check_file_bytes
from tofpeak.formats.members import Member
from tofpeak.formats.tables.named_arrays import Array, labelled, matrix_spectra, named_spectra
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

SIGNATURE = b"\x93NUMPY"


def read_npy(member: Member, options: ReadOptions) -> Iterator[Part]:
    return _spectra(_load(member), options, {"format": "numpy"}, member)


def read_npz(member: Member, options: ReadOptions) -> Iterator[Part]:
    arrays = _load_all(member)
    facts: dict[str, Any] = {"format": "numpy"}
    facts |= {key: array for key, array in arrays.items() if _is_remark(array)}
    arrays = {key: array for key, array in arrays.items() if not _is_remark(array)}
    if any(array.ndim == 1 and not array.dtype.names for array in arrays.values()):
        yield from named_spectra(arrays, options, facts, member.budget.limits)
        return
    for key, array in arrays.items():  # each is a table of its own
        try:
            for part in _spectra(array, options, facts, member):
                yield labelled(part, key if len(arrays) > 1 else "")
        except InputError as error:
            yield Fault(key, error)


def _is_remark(array: Array) -> bool:
    return array.ndim == 0 or array.dtype.kind in "SUb"


def _spectra(
    array: Array, options: ReadOptions, facts: dict[str, Any], member: Member
) -> Iterator[Part]:
    if array.dtype.names:
        fields = {name: array[name] for name in array.dtype.names if not _is_remark(array[name])}
        return named_spectra(fields, options, facts, member.budget.limits)
    return matrix_spectra(array, options, facts, member.budget.limits)


def _load_all(member: Member) -> dict[str, Array]:
    arrays, size, budget = {}, 0, member.budget
    with member.file() as file, open_zip(file, budget) as archive:
        for info in archive.infolist():
            with open_zip_member(archive, info) as stream:
                inner = Member(info.filename, stream, budget, packed=True, cost="expanded_bytes")
                _refuse_cube(inner)
                check_file_bytes(size := size + info.file_size, budget.limits)
                arrays[info.filename.removesuffix(".npy")] = _load(inner)
    return arrays


def _refuse_cube(member: Member) -> None:
    if len(shape := parse_header(member.head)[0]) > 2:
        raise ImageError(f"an array of shape {shape}")


def _load(member: Member) -> Array:
    _refuse_cube(member)
    shape, column_major, dtype, offset = parse_header(member.head)
    content, count = member.content(), math.prod(shape)
    if len(content) - offset != count * dtype.itemsize:
        raise InputError(
            f"the array holds {len(content) - offset:,} bytes, which contradicts its declared "
            f"shape {shape} of {dtype.name}"
        )
    check_file_bytes(max(2 * count, *shape, 0), member.budget.limits)  # bytes become float64
    return np.frombuffer(content, dtype, count, offset).reshape(
        shape, order="F" if column_major else "C"
    )


def parse_header(head: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, whether it is column-major, the type, and the offset of the data."""
    stream, layout = io.BytesIO(head), np.lib.format
    try:
        old = layout.read_magic(stream) == (1, 0)
        with warnings.catch_warnings(action="ignore"):
            read = layout.read_array_header_1_0 if old else layout.read_array_header_2_0
            shape, column_major, dtype = read(stream)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        raise InputError(f"the NumPy header is damaged: {str(error)[:200]}") from error
    if dtype.hasobject:
        raise InputError(
            "the file holds pickled objects, which are never loaded; save plain arrays"
        )
    if min(shape, default=0) < 0 or dtype.itemsize == 0 or dtype.shape:
        raise InputError(f"the NumPy header is damaged: it declares {shape} of {dtype.name}")
    return shape, column_major, dtype, stream.tell()
