"""Recognise a file by its first bytes, and hand it to its reader."""

import re
from collections.abc import Iterator

from tofpeak.formats.archives import is_npz, open_zip
from tofpeak.formats.decoding import decode_head, without_wrapping
from tofpeak.formats.draft import Part
from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted
from tofpeak.formats.members import Member
from tofpeak.formats.text.delimited import read_text
from tofpeak.types.reading import ReadOptions

_READABLE = "send delimited text, xlsx, mzML, mzXML, JSON, NumPy arrays or a zipped Bruker folder"
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"II*\x00": "a TIFF picture",
    b"MM\x00*": "a TIFF picture",
    b"\xd0\xcf\x11\xe0": "an old Office file (.xls), a workbook with a password or a vendor's file",
    b"\x89HDF": "an HDF5 file",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"ITStrF01": "an IONTOF raw file",
    b"SQLite format": "a SQLite database",
    b"##TITLE": "a JCAMP-DX parameter file",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|[\w:]+(\s+[\w:]+\s*=|>\s*<))", re.IGNORECASE)
_JSON = re.compile(r'\{\s*["}]|\[\s*([\[{\]"]|-?[0-9][0-9.eE+-]*\s*[,\]]|null|NaN)')


def read_member(member: Member, options: ReadOptions) -> Iterator[Part]:
    """The spectra of one file. The readers of rarer formats are imported only when needed."""
    limits = member.budget.limits
    _refuse_foreign(member)
    head = decode_head(member.head).lstrip()
    if member.head.startswith(b"\x93NUMPY"):
        from tofpeak.formats.numpy_files import read_npy

        return read_npy(member, options)
    if member.head.startswith(b"PK\x03\x04"):
        return _read_zipped_format(member, options)
    if _XML.match(head):
        return _read_xml(member, head)
    if _JSON.match(without_wrapping(head)):
        from tofpeak.formats.tables.json_arrays import read_json

        return read_json(member.content(), options, limits)
    if len(_CONTROL.findall(head.rstrip("\x00"))) > 2 or not head.strip("\x00"):
        raise _binary(member)
    return read_text(member.content(), options, limits, may_be_empty=member.packed)


def _read_zipped_format(member: Member, options: ReadOptions) -> Iterator[Part]:
    with member.file() as file, open_zip(file, member.budget) as archive:
        arrays = is_npz(archive.namelist())
    if arrays:
        from tofpeak.formats.numpy_files import read_npz

        return read_npz(member, options)
    from tofpeak.formats.tables.xlsx import read_xlsx

    return read_xlsx(member, options)


def _read_xml(member: Member, head: str) -> Iterator[Part]:
    found = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", head))
    root = found[1] if found else ""
    if root in ("mzML", "indexedmzML"):
        if re.search(r"""(id|cvRef)=["']IMS["']""", head):
            raise ImageError("an imzML image")
        from tofpeak.formats.exchange.mzml import read_mzml as read
    elif root in ("mzXML", "msRun"):
        from tofpeak.formats.exchange.mzxml import read_mzxml as read
    else:
        raise NotSpectrumError(f"this is XML or HTML with the root {quoted(root)}; {_READABLE}")
    return read(member)


def _refuse_foreign(member: Member) -> None:
    if not member.head:
        raise NotSpectrumError("the file is empty")
    if member.head.startswith(b"\x00\x00BIF6"):
        raise ImageError("an IONTOF BIF6 image")
    for signature, what in _FOREIGN.items():
        if member.head.startswith(signature):
            raise NotSpectrumError(f"this is {what}, which is not read as a spectrum; {_READABLE}")


def _binary(member: Member) -> NotSpectrumError:
    """These two have no signature, so only the name can tell what they are."""
    if member.path.lower().endswith((".ibd", ".grd")):
        return ImageError(f"the binary data of an image ({member.path[-4:]})")
    if not member.head.strip():
        return NotSpectrumError("the file is empty")
    return NotSpectrumError(f"the file is binary data in no known spectrum format; {_READABLE}")
