"""The binary arrays of mzML and its kin, decoded within a bound and checked for length."""

import base64
import zlib

import numpy as np

from tofpeak.formats.exchange.numpress import Numpress, decode_numpress, most_bytes
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError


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
    most = most_bytes(count) if numpress else size * count
    raw = inflate(packed, most) if zipped else packed
    if numpress:
        return decode_numpress(raw, numpress, count)
    if len(raw) != most:
        raise InputError(
            f"an array holds {len(raw):,} bytes, but is declared as {count:,} values of "
            f"{8 * size} bits, which is {most:,} bytes"
        )
    with np.errstate(invalid="ignore"):
        return np.frombuffer(raw, dtype).astype(np.float64)
