"""Decode MS-Numpress (Teleman et al., Mol. Cell. Proteomics 13, 1537, 2014).

`slof` stores 16-bit logarithms. `pic` stores counts, and `linear` the errors of a linear prediction
from the two values before, both as 32-bit integers in a code of half-bytes. Its first half-byte
tells how many leading half-bytes are left out: up to 8 zeros or, less 8, up to 7 of all ones. The
others follow, lowest first.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

Numpress = Literal["linear", "pic", "slof"]

_SCALE_BYTES = 8
_LINEAR_HEADER_BYTES = _SCALE_BYTES + 2 * 4  # the first two values are stored whole
_CODE_LENGTHS = bytes(9 - head if head <= 8 else 17 - head for head in range(16))


def most_bytes(count: int) -> int:
    return _LINEAR_HEADER_BYTES + 5 * count


def decode_numpress(raw: bytes, scheme: Numpress, count: int) -> Floats:
    """Exactly `count` values, or a refusal."""
    if count == 0 and len(raw) <= _SCALE_BYTES:
        return np.zeros(0)
    decode = {"linear": _linear, "pic": _pic, "slof": _slof}[scheme]
    with np.errstate(all="ignore"):
        values = decode(raw) if len(raw) <= most_bytes(count) else None
    if values is None or len(values) != count:
        raise InputError(f"an MS-Numpress array does not hold the {count:,} values declared")
    return values


def _slof(raw: bytes) -> Floats | None:
    if len(raw) < _SCALE_BYTES or len(raw) % 2:
        return None
    return np.asarray(np.exp(np.frombuffer(raw, "<u2", offset=_SCALE_BYTES) / _scale(raw)) - 1)


def _pic(raw: bytes) -> Floats | None:
    counts = _integers(raw)
    return None if counts is None else counts.astype(np.float64)


def _linear(raw: bytes) -> Floats | None:
    header, errors = raw[_SCALE_BYTES:_LINEAR_HEADER_BYTES], _integers(raw[_LINEAR_HEADER_BYTES:])
    if len(header) not in (4, 8) or errors is None:
        return None
    first = np.frombuffer(header, "<u4").astype(np.int64)
    steps = np.cumsum(np.r_[np.diff(first), errors.view(np.int32)])
    return np.asarray(np.cumsum(np.r_[first[0], steps]) / _scale(raw))


def _scale(raw: bytes) -> float:
    return float(np.frombuffer(raw, ">f8", 1)[0])


def _integers(coded: bytes) -> NDArray[np.uint32] | None:
    """None if the last code is cut short."""
    octets = np.frombuffer(coded, np.uint8)
    halves = np.column_stack([octets >> 4, octets & 15]).ravel()
    is_start = _code_starts(halves.tobytes())
    if is_start is None:
        return None
    starts = np.flatnonzero(np.frombuffer(is_start, np.uint8))
    heads, padded = halves[starts], np.r_[halves, np.zeros(8, np.uint8)]
    given = np.frombuffer(_CODE_LENGTHS, np.uint8)[heads] - 1
    left_out = np.where(heads > 8, 15, 0).astype(np.uint8)
    values = np.zeros(len(starts), np.uint32)
    for place in range(8):
        half = np.where(place < given, padded[starts + 1 + place], left_out)
        values |= half.astype(np.uint32) << 4 * place
    return values


def _code_starts(halves: bytes) -> bytearray | None:
    """Each code says where the next begins, so this one pass cannot be vectorised."""
    is_start, at, end = bytearray(len(halves)), 0, len(halves)
    while at < end - 1 or (at < end and halves[at]):  # a last half-byte of zero is padding
        is_start[at] = 1
        at += _CODE_LENGTHS[halves[at]]
    return is_start if at <= end else None
