"""The binary arrays of mzML and its kin, decoded within a bound and checked for length."""

import base64
import zlib
from typing import Any, Literal

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

Numpress = Literal["linear", "pic", "slof"]
_NUMPRESS_BYTES = 5  # the most that it takes for a value
_HALF_BYTES = [9 - head if head <= 8 else 17 - head for head in range(16)]


def from_base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError as error:
        raise InputError(f"an array is not valid base64 ({error})") from error


def inflate(packed: bytes, most: int) -> bytes:
    """Undo zlib, but refuse to make more than `most` bytes."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # a gzip wrapper will do as well
    try:
        raw = inflater.decompress(packed, most + 1)
    except zlib.error as error:
        raise InputError(f"an array is declared as zlib but is not ({error})") from error
    if len(raw) > most:
        raise InputError(f"an array unpacks to more than the {most:,} bytes that were declared")
    if packed and not inflater.eof:
        raise InputError("an array's zlib data is cut short")
    return raw


def decode_array(
    packed: bytes, dtype: str, count: int, *, zipped: bool, numpress: Numpress | None = None
) -> Floats:
    """Exactly `count` values, or a refusal."""
    size = np.dtype(dtype).itemsize
    most = 16 + _NUMPRESS_BYTES * count if numpress else size * count
    raw = inflate(packed, most) if zipped else packed
    if numpress:
        return _from_numpress(raw, numpress, count)
    if len(raw) != most:
        raise InputError(
            f"an array holds {len(raw):,} bytes, but is declared as {count:,} values of "
            f"{8 * size} bits, which is {most:,} bytes"
        )
    with np.errstate(invalid="ignore"):
        return np.frombuffer(raw, dtype).astype(np.float64)


def _from_numpress(raw: bytes, scheme: Numpress, count: int) -> Floats:
    """pynumpress ends the process on damaged data, so the stream is measured first."""
    import pynumpress

    if count == 0 and len(raw) <= 8:
        return np.zeros(0)
    if _numpress_count(raw, scheme, count) != count:
        raise InputError(f"an MS-Numpress array does not hold the {count:,} values declared")
    if scheme == "linear" and count == 1:  # pynumpress cannot decode a single value
        with np.errstate(all="ignore"):
            return np.asarray(np.frombuffer(raw, "<u4", 1, 8) / np.frombuffer(raw, ">f8", 1))
    values: Any = getattr(pynumpress, f"decode_{scheme}")(np.frombuffer(raw, np.uint8).copy())
    return np.asarray(values, np.float64)


def _numpress_count(raw: bytes, scheme: Numpress, declared: int) -> int:
    """The values in a stream (Teleman et al., Mol. Cell. Proteomics 13, 1537), or −1 if damaged."""
    if len(raw) > 16 + _NUMPRESS_BYTES * declared:
        return -1
    if scheme == "slof":  # a scale of 8 bytes, then 2 bytes a value
        return (len(raw) - 8) // 2 if len(raw) % 2 == 0 else -1
    if scheme == "linear" and len(raw) < 16:  # a scale, two values of 4 bytes, then half-bytes
        return 1 if len(raw) == 12 else -1
    codes = np.frombuffer(raw, np.uint8)[16 if scheme == "linear" else 0 :]
    halves = np.column_stack([codes >> 4, codes & 15]).tobytes()
    count, at, end = 2 * (scheme == "linear"), 0, len(halves)
    while at < end - 1 or (at < end and halves[at]):  # a last half-byte of zero is padding
        at += _HALF_BYTES[halves[at]]
        count += 1
    return count if at <= end else -1
