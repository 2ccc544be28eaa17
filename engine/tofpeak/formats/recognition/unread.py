"""Formats that are known but not read, and what to send in their place."""

import re
from typing import NamedTuple

from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted

READABLE = (
    "send delimited text, xlsx, mzML, mzXML, MGF, an mMass document, JSON, NumPy arrays or a "
    "zipped Bruker folder"
)
_CONVERT = "export or convert the spectra to mzML or text"
_SAVE_SHEET = "save it as .xlsx or CSV"
_SAVE_TRACE = "save the trace as CSV or ASCII, with time and amplitude"
_REPACK = "pack the files as a zip or tar"
_SEND_SPECTRA = "send the spectra that it was made from"


class _Format(NamedTuple):
    name: str
    remedy: str = READABLE

    def refusal(self) -> NotSpectrumError:
        return NotSpectrumError(f"this is {self.name}, which is not read; {self.remedy}")


_IONTOF = _Format(
    "an IONTOF SurfaceLab file (.ita or .itm)",
    "export the spectrum as text (ASCII), or the image as BIF6, GRD or imzML",
)
_ANALYZE = _Format("an Analyze 7.5 image (.hdr, .img and .t2m)", "export or convert it to imzML")
_REPORT = _Format("an identification report", _SEND_SPECTRA)

_BY_FIRST_BYTES = {
    rb"%PDF": _Format("a PDF document"),
    rb"\x89PNG": _Format("a PNG picture"),
    rb"\xff\xd8\xff": _Format("a JPEG picture"),
    rb"GIF8": _Format("a GIF picture"),
    rb"II\*\x00|MM\x00\*": _Format("a TIFF picture"),
    rb"\xd0\xcf\x11\xe0": _Format(
        "an old Excel workbook (.xls), one with a password, or a vendor's file of the same kind",
        f"{_SAVE_SHEET}, or export the spectra as mzML",
    ),
    rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00..\x10\x00": _Format(
        "an old Excel workbook (.xls)", _SAVE_SHEET
    ),
    # HDF5 allows a block of the writer's own in front of its signature.
    rb"(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF": _Format(
        "an HDF5 file", "export spectra as mzML or text, and images as imzML or NumPy arrays"
    ),
    rb"CDF[\x01\x02\x05]": _Format("a netCDF (ANDI-MS) file", _CONVERT),
    rb"MATLAB \d": _Format("a MATLAB file", "save the arrays as text"),
    rb"7z\xbc\xaf": _Format("a 7z archive", _REPACK),
    rb"Rar!": _Format("a RAR archive", _REPACK),
    rb"\x28\xb5\x2f\xfd": _Format("a Zstandard archive", _REPACK),
    rb"ITStrF01": _IONTOF,
    rb"\x01\xa1F\x00i\x00n\x00": _Format("a Thermo raw file", _CONVERT),
    rb"SQLite format": _Format("a SQLite database", _CONVERT),
    rb"(#\d+)?WAVEDESC": _Format("a LeCroy waveform (.trc)", _SAVE_TRACE),
    rb"..:WFM#|:WFMP": _Format("a Tektronix waveform (.wfm or .isf)", _SAVE_TRACE),
    # The header's own size: 348 bytes, or 384 as SCIEX writes it.
    rb"([\x5c\x80]\x01\x00\x00|\x00\x00\x01[\x5c\x80]).{34}r": _ANALYZE,
}
_BY_TEXT = {
    r"\A##TITLE": _Format("a JCAMP-DX file", _CONVERT),
    r"^num ?peaks *: *\d": _Format("an MSP spectral library", "export or convert it to MGF"),
    r"\AACCESSION: .*\s+RECORD_TITLE: ": _Format("a MassBank record", "convert it to MGF"),
    r"^S\t\d+\t\d+": _Format("an MS1 or MS2 file", "convert it to MGF or mzML"),
    r"^MTD\tmzTab-version": _Format("an mzTab report", _SEND_SPECTRA),
}
_BY_XML_ROOT = {
    "mzData": _Format("an mzData file", "convert it to mzML, as OpenMS's FileConverter does"),
    "Workbook": _Format("an Excel 2003 XML workbook (.xls or .xml)", _SAVE_SHEET),
    "MzIdentML": _REPORT,
    "msms_pipeline_analysis": _REPORT,
    "mascot_search_results": _REPORT,
}
_CIPHERGEN = _Format("a Ciphergen XML file", "export the spectrum as CSV")
_CIPHERGEN_TAGS = re.compile("(?i)ciphergen|<(spectrumName|tofData|acquisitionInfo|fileVersion)")
_BY_ENDING = dict.fromkeys(("hdr", "img", "t2m"), _ANALYZE) | dict.fromkeys(
    ("ita", "itm", "itax", "itmx"), _IONTOF
)


def refuse_unread(head: bytes, text: str) -> None:
    """`text` is the `head`, decoded."""
    if head.startswith(b"\x00\x00BIF6"):
        raise ImageError("an IONTOF BIF6 image")
    for signature, known in _BY_FIRST_BYTES.items():
        if re.match(signature, head, re.DOTALL):
            raise known.refusal()
    for mark, known in _BY_TEXT.items():
        if "BEGIN IONS" not in text and re.search(mark, text, re.IGNORECASE | re.MULTILINE):
            raise known.refusal()


def refuse_by_ending(path: str) -> None:
    """For binary data without a signature, where only the name can tell what it is."""
    ending = path.lower().rpartition(".")[2]
    if ending in ("ibd", "grd"):
        raise ImageError(f"the binary data of an image (.{ending})")
    if ending in _BY_ENDING:
        raise _BY_ENDING[ending].refusal()


def unread_xml(root: str, text: str) -> NotSpectrumError:
    if root.lower() == "spectrum" and _CIPHERGEN_TAGS.search(text):
        return _CIPHERGEN.refusal()
    return _BY_XML_ROOT.get(root, _Format(f"XML or HTML with the root {quoted(root)}")).refusal()
