"""Small spectrum files, written the way that instruments and other programs write them."""

import base64
import io
import tarfile
import zipfile
import zlib

import numpy as np
import openpyxl

from tofpeak.simulation.spectra import Instrument, simulate_spectrum


def counts(channels=400, peaks=3, background=2.0, fwhm=8.0, seed=0):
    """Ion counts whose first and last channel are not empty, so that no export loses them."""
    instrument = Instrument(
        channels=channels, background=(background, background), fwhm_channels=(fwhm, fwhm)
    )
    intensity = simulate_spectrum(instrument, peaks=peaks, seed=seed).spectrum.intensity.copy()
    intensity[[0, -1]] = 1
    return intensity


def flight_mz(channels, first=31.5, step=0.001):
    return (first + step * np.arange(channels)) ** 2


INTENSITY = counts()
MZ = flight_mz(len(INTENSITY)).round(6)


def text(*columns, header="mz,intensity", separator=","):
    rows = zip(*(columns or (MZ, INTENSITY)), strict=True)
    lines = [separator.join(f"{value:.12g}" for value in row) for row in rows]
    return "\n".join([header, *lines] if header else lines).encode() + b"\n"


def assert_clean(spectrum, rtol=0.0):
    """The spectrum is the one that `text()` writes."""
    np.testing.assert_array_equal(spectrum.intensity, INTENSITY)
    np.testing.assert_allclose(spectrum.mz, MZ, rtol=rtol)
    assert not spectrum.centroided


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name if isinstance(name, zipfile.ZipInfo) else _entry(name), content)
    return buffer.getvalue()


def _entry(name):
    info = zipfile.ZipInfo(name)
    info.compress_type = zipfile.ZIP_DEFLATED
    return info


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            info = name if isinstance(name, tarfile.TarInfo) else tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def flex(folder="A1/1/1SLin", intensity=INTENSITY, settings_name="acqu", **fields):
    fields = {
        "TD": len(intensity),
        "DELAY": 20000,
        "DW": 2,
        "ML1": 5e6,
        "ML2": 400,
        "ML3": -0.015,
        "BYTORDA": 0,
        "HPClUse": "no",
    } | fields
    lines = [f"##${key}= {value} " for key, value in fields.items() if value is not None]
    acqu = "\r\n".join(["##TITLE=  XMASS Parameter file", *lines, "##END=", ""]).encode()
    fid = np.asarray(intensity).astype(">i4" if fields["BYTORDA"] == 1 else "<i4").tobytes()
    return {f"{folder}/fid": fid, f"{folder}/{settings_name}": acqu}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


TYPES = {"f4": 1000521, "f8": 1000523, "i4": 1000519, "i8": 1000522}
PACKINGS = {
    "none": 1000576,
    "zlib": 1000574,
    "linear": 1002312,
    "pic": 1002313,
    "slof": 1002314,
    "linear+zlib": 1002746,
    "pic+zlib": 1002747,
    "slof+zlib": 1002748,
}


def term(number, name, value="", extra=""):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}" {extra}/>'


def half_byte_code(integers):
    text = ""
    for integer in integers:
        digits = f"{int(integer) % 2**32:08x}"
        kept = digits.lstrip("f") or "f" if digits[0] == "f" else digits.lstrip("0")
        text += f"{8 - len(kept) + 8 * (digits[0] == 'f'):x}{kept[::-1]}"
    return bytes.fromhex(text + "0" * (len(text) % 2))


def numpress_linear(values, scale):
    whole = np.floor(np.asarray(values) * scale + 0.5).astype(np.int64)
    head = np.array(scale, ">f8").tobytes() + whole[:2].astype("<u4").tobytes()
    return head + half_byte_code(np.diff(whole, 2))


def numpress_slof(values):
    logarithms = np.log1p(values)
    scale = np.floor(65535 / logarithms.max(initial=1))
    return np.array(scale, ">f8").tobytes() + (logarithms * scale + 0.5).astype("<u2").tobytes()


def packed(values, dtype="f8", packing="none"):
    values = np.array(values, float)
    if packing.startswith("linear"):
        raw = numpress_linear(values, 1e6)
    elif packing.startswith("pic"):
        raw = half_byte_code(np.floor(values + 0.5))
    elif packing.startswith("slof"):
        raw = numpress_slof(values)
    else:
        raw = values.astype(f"<{dtype}").tobytes()
    return zlib.compress(raw) if packing.endswith("zlib") else raw


def mzml_array(kind, values=(), dtype="f8", packing="none", raw=None, packing_terms=None):
    encoded = base64.b64encode(packed(values, dtype, packing) if raw is None else raw).decode()
    terms = [
        term(TYPES[dtype], dtype),
        packing_terms or term(PACKINGS[packing], f"{packing} compression"),
        term(1000514, "m/z array") if kind == "mz" else term(1000515, "intensity array"),
    ]
    return f"<binaryDataArray>{''.join(terms)}<binary>{encoded}</binary></binaryDataArray>"


def mzml_spectrum(name="scan=1", mz=None, intensity=None, length=None, level=1, terms=""):
    arrays = (mz or mzml_array("mz", MZ)) + (intensity or mzml_array("intensity", INTENSITY))
    return (
        f'<spectrum index="0" id="{name}" '
        f'defaultArrayLength="{len(MZ) if length is None else length}">'
        f"{term(1000511, 'ms level', level)}{terms}"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"
    )


def mzml(*spectra, header="", doctype=""):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>{doctype}\n'
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">{header}'
        '<run id="run" startTimeStamp="2024-03-01T10:00:00Z">'
        f"<spectrumList>{''.join(spectra or [mzml_spectrum()])}</spectrumList></run></mzML>"
    ).encode()


def mzxml_scan(number=1, precision=64, packing="none", count=None, attributes="", inner=""):
    raw = np.column_stack([MZ, INTENSITY]).astype(f">f{precision // 8}").tobytes()
    encoded = base64.b64encode(zlib.compress(raw) if packing == "zlib" else raw).decode()
    return (
        f'<scan num="{number}" peaksCount="{len(MZ) if count is None else count}" {attributes}>'
        f'<peaks precision="{precision}" byteOrder="network" contentType="m/z-int" '
        f'compressionType="{packing}">{encoded}</peaks>{inner}</scan>'
    )


def mzxml(*scans):
    return (
        '<?xml version="1.0"?>\n'
        '<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.2">'
        f"<msRun>{''.join(scans or [mzxml_scan()])}</msRun></mzXML>"
    ).encode()
