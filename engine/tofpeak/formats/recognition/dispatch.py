"""Recognise a file by its first bytes, and hand it to its reader."""

import re
from collections.abc import Iterator

from tofpeak.formats.archives import is_npz, open_zip
from tofpeak.formats.decoding import decode_head, without_wrapping
from tofpeak.formats.draft import Part
from tofpeak.formats.errors import ImageError, NotSpectrumError
from tofpeak.formats.members import Member
from tofpeak.formats.recognition.unread import (
    READABLE,
    refuse_by_ending,
    refuse_unread,
    unread_xml,
)
from tofpeak.formats.text.delimited import read_text
from tofpeak.types.reading import ReadOptions

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|[\w:]+(\s+[\w:]+\s*=|>\s*<))", re.IGNORECASE)
_JSON = re.compile(r'\{\s*["}]|\[\s*([\[{\]"]|-?[0-9][0-9.eE+-]*\s*[,\]]|null|NaN)')
_MGF = re.compile(r"(\A|[\r\n])[ \t]*BEGIN IONS", re.IGNORECASE)


def read_member(member: Member, options: ReadOptions) -> Iterator[Part]:
    """The spectra of one file. The readers of rarer formats are imported only when needed."""
    limits, head = member.budget.limits, decode_head(member.head).lstrip()
    if not member.head:
        raise NotSpectrumError("the file is empty")
    if member.head.startswith(b"\x93NUMPY"):
        from tofpeak.formats.numpy_files import read_npy

        return read_npy(member, options)
    if member.head.startswith(b"PK\x03\x04"):
        return _read_zipped_format(member, options)
    if _XML.match(head):
        return _read_xml(member, head)
    refuse_unread(member.head, head)
    if _JSON.match(without_wrapping(head)):
        from tofpeak.formats.tables.json_arrays import read_json

        return read_json(member.content(), options, limits)
    _refuse_binary(member, head)
    if _MGF.search(head):
        from tofpeak.formats.exchange.mgf import read_mgf

        return read_mgf(member.content(), options, limits)
    return read_text(member.content(), options, limits, may_be_empty=member.packed)


def _read_zipped_format(member: Member, options: ReadOptions) -> Iterator[Part]:
    with member.file() as file, open_zip(file, member.budget) as archive:
        arrays = is_npz(archive.namelist())
    if arrays:
        from tofpeak.formats.numpy_files import read_npz as read
    else:
        from tofpeak.formats.tables.xlsx import read_xlsx as read
    return read(member, options)


def _read_xml(member: Member, head: str) -> Iterator[Part]:
    found = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", head))
    root = found[1] if found else ""
    if root in ("mzML", "indexedmzML"):
        if re.search(r"""(id|cvRef)=["']IMS["']""", head):
            raise ImageError("an imzML image")
        from tofpeak.formats.exchange.mzml import read_mzml as read
    elif root in ("mzXML", "msRun"):
        from tofpeak.formats.exchange.mzxml import read_mzxml as read
    elif root in ("mSD", "mMassDoc"):
        from tofpeak.formats.exchange.mmass import read_mmass as read
    elif root == "pklist":
        from tofpeak.formats.bruker.peak_list import read_peak_list as read
    else:
        raise unread_xml(root, head)
    return read(member)


def _refuse_binary(member: Member, head: str) -> None:
    is_binary = len(_CONTROL.findall(head.rstrip("\x00"))) > 2 or not head.strip("\x00")
    if is_binary or b"\x00" in member.head:  # small 16-bit numbers can pass for UTF-16
        refuse_by_ending(member.path)
    if not member.head.strip():
        raise NotSpectrumError("the file is empty")
    if is_binary:
        raise NotSpectrumError(f"the file is binary data in no known spectrum format; {READABLE}")
