"""imzML with its `.ibd`, read by offsets, so that `continuous` and `processed` need not be true."""

import hashlib
import re
import uuid
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any

import numpy as np

from tofpeak.formats.binary_arrays import inflate
from tofpeak.imaging.limits import MAX_PIXELS, check_channels, check_shape
from tofpeak.imaging.readers.entries import BLOCK, Array, Entries, span
from tofpeak.imaging.readers.imzml_index import Encoding, Index, Terms
from tofpeak.types.base import Bools, Ints, Progress
from tofpeak.types.errors import InputError

_UUID, _CENTROID, _PROFILE = "IMS:1000080", "MS:1000127", "MS:1000128"
_CHECKSUMS = {"IMS:1000090": "md5", "IMS:1000091": "sha1", "IMS:1000092": "sha256"}
_DECLARED_SIZE = "IMS:1000042", "IMS:1000043"
_PIXEL_SIZE = {"IMS:1000046": "pixel_size_x", "IMS:1000047": "pixel_size_y"}
_POLARITY = {"MS:1000130": "positive", "MS:1000129": "negative"}
_MOST_MARGIN = 16  # a declared size is believed up to this many times the pixels' own extent


def belongs_to(index: Index, ibd: IO[bytes]) -> bool:
    """Whether the `.ibd` starts with the imzML's UUID, in either byte order."""
    stated = re.sub("[^0-9a-f]", "", index.terms.get(_UUID, ("", ""))[1].lower())
    ibd.seek(0)
    start = ibd.read(16)
    return len(stated) != 32 or start in (uuid.UUID(stated).bytes, uuid.UUID(stated).bytes_le)


def read_imzml(index: Index, ibd: IO[bytes], progress: Progress) -> Entries:
    sizes = _checked_sizes(index, ibd.seek(0, 2))
    present, origin = _pixels(index)
    declared = True if _CENTROID in index.terms else False if _PROFILE in index.terms else None
    entries = Entries("imzml", True, present, origin, centroided=declared)
    entries.visited, layered = index.position, np.ptp(index.position[:, 2]) > 0
    entries.metadata, entries.warnings = _metadata(index.terms), _doubts(index, ibd)
    if (index.arrays[:, 0] == index.arrays[0, 0]).all() and not index.kind.any():
        entries.axis = _read_arrays(ibd, index, sizes, slice(0, 1), 0)
    for rows in _batches(index):
        progress(rows.start / len(sizes))
        intensity, lengths = _read_arrays(ibd, index, sizes, rows, 1), index.arrays[rows, 1, 1]
        kept = np.flatnonzero(intensity)
        ends = np.cumsum(lengths)
        counts = np.diff(np.searchsorted(kept, ends), prepend=0)
        x, y = (np.repeat(index.position[rows, side], counts) for side in (0, 1))
        z = np.repeat(index.position[rows, 2], counts) if layered else None
        if entries.axis is None:
            mz = _read_arrays(ibd, index, sizes, rows, 0)
            entries.spacing = entries.spacing or _profile_spacing(mz)
            entries.add_empty(mz[intensity == 0])
            entries.add(x, y, mz[kept], intensity[kept], z)
        else:
            place = (kept % max(len(entries.axis), 1)).astype(np.int32)
            entries.add(x, y, place, intensity[kept], z)
    return entries


def _checked_sizes(index: Index, ibd_size: int) -> Ints:
    """The bytes of every array, once they agree with its length and lie within the file."""
    offset, length, stated = np.moveaxis(index.arrays, 2, 0)
    item = np.array([[np.dtype(e.dtype).itemsize for e in pair] for pair in index.encodings])
    packed = np.array([[e.zlib for e in pair] for pair in index.encodings])[index.kind]
    plain = length * item[index.kind]
    sizes = np.where(packed, stated, plain)
    _refuse(length[:, :1] != length, "has m/z and intensity arrays of different lengths")
    _refuse((offset < 0) | (length < 0) | (sizes < 0), "lacks a valid offset or length")
    _refuse(
        ~packed & (stated > 0) & (stated != plain),
        "has an array whose byte count contradicts its type and length",
    )
    _refuse(
        (length > 0) & (offset + sizes > ibd_size),
        f"lies past the end of the .ibd, which has {ibd_size:,} bytes and is truncated",
    )
    check_channels(int(length.max()))
    return np.asarray(sizes)


def _refuse(wrong: Bools, fault: str) -> None:
    if wrong.any():
        number = wrong.any(axis=1).argmax() + 1
        raise InputError(f"spectrum {number:,} of the imzML {fault}; export or send it again")


def _pixels(index: Index) -> tuple[Bools, tuple[int, int]]:
    low, high = index.position.min(axis=0).tolist(), index.position.max(axis=0).tolist()
    base = 0 if 0 in low[:2] else 1
    (x, width), (y, height) = (span(low[side], high[side], base) for side in (0, 1))
    check_shape(height, width)
    wide, tall = (_number(index.terms, accession) for accession in _DECLARED_SIZE)
    wide, tall = max(wide - (x - base), width), max(tall - (y - base), height)
    if wide * tall <= min(_MOST_MARGIN * width * height, MAX_PIXELS):
        width, height = int(wide), int(tall)
    present = np.zeros((height, width), bool)
    present[index.position[:, 1] - y, index.position[:, 0] - x] = True
    return present, (x, y)


def _number(terms: Terms, accession: str) -> float:
    try:
        value = float(terms.get(accession, ("", "0"))[1])
    except ValueError:
        return 0
    return value if np.isfinite(value) else 0


def _metadata(terms: Terms) -> dict[str, Any]:
    sizes = {key: _number(terms, accession) for accession, key in _PIXEL_SIZE.items()}
    polarity = next((word for accession, word in _POLARITY.items() if accession in terms), None)
    return {key: value for key, value in {**sizes, "polarity": polarity}.items() if value}


def _doubts(index: Index, ibd: IO[bytes]) -> list[str]:
    doubts = []
    ordered = index.position[np.lexsort(index.position.T)]
    if repeats := int((ordered[1:] == ordered[:-1]).all(axis=1).sum()):
        doubts.append(f"{repeats:,} spectra repeat a position, and were added to that pixel.")
    if _UUID not in index.terms:
        doubts.append("The imzML has no UUID, so the .ibd was taken on trust.")
    for accession in _CHECKSUMS.keys() & index.terms.keys():
        digest = hashlib.new(_CHECKSUMS[accession], usedforsecurity=False)
        ibd.seek(0)
        while chunk := ibd.read(BLOCK):
            digest.update(chunk)
        if digest.hexdigest() != index.terms[accession][1].strip().lower():
            doubts.append("The .ibd does not match the imzML's checksum, and may be damaged.")
    return doubts


def _batches(index: Index) -> Iterator[slice]:
    """Runs of spectra that share their encodings and hold about a block of values."""
    block = np.cumsum(index.arrays[:, 1, 1]) // BLOCK
    cuts = np.flatnonzero((np.diff(block) != 0) | (np.diff(index.kind) != 0)) + 1
    return (slice(first, stop) for first, stop in pairwise([0, *cuts.tolist(), len(block)]))


def _read_arrays(ibd: IO[bytes], index: Index, sizes: Ints, rows: slice, which: int) -> Array:
    """The m/z (0) or intensity (1) arrays of a batch, end to end."""
    encoding, parts = index.encodings[index.kind[rows.start]][which], []
    places = np.c_[index.arrays[rows, which, :2], sizes[rows, which]].tolist()
    for number, (offset, length, size) in enumerate(places, rows.start + 1):
        if length:
            ibd.seek(offset)
            data = ibd.read(size)
            parts.append(_unpacked(data, length, encoding, number) if encoding.zlib else data)
    return np.frombuffer(b"".join(parts), encoding.dtype)


def _unpacked(data: bytes, length: int, encoding: Encoding, number: int) -> bytes:
    size = length * np.dtype(encoding.dtype).itemsize
    try:
        if len(plain := inflate(data, size)) != size:
            raise InputError(f"an array unpacks to fewer than the {length:,} values declared")
    except InputError as error:
        raise InputError(f"spectrum {number:,} in the .ibd: {error}; export it again") from error
    return plain


def _profile_spacing(mz: Array) -> float | None:
    """The step in √(m/z), if most neighbouring values are one step apart."""
    steps = np.diff(np.sqrt(np.abs(mz[:100_000].astype(np.float64))))
    if len(steps) < 100 or not np.isfinite(steps).all():
        return None
    lower, middle = np.quantile(steps, [0.1, 0.5])
    return float(middle) if lower > 0.6 * middle > 0 else None
