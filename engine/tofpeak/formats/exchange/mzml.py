"""mzML, by the accessions of the PSI-MS vocabulary."""

import re
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from pyteomics import mzml, xml

from tofpeak.formats import metadata
from tofpeak.formats.binary_arrays import decode_array, from_base64
from tofpeak.formats.draft import Draft, Part, width_at
from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted
from tofpeak.formats.exchange import standards
from tofpeak.formats.exchange.numpress import Numpress
from tofpeak.formats.exchange.standards import Fields
from tofpeak.formats.grid.survey import belies_profile
from tofpeak.formats.members import Member
from tofpeak.formats.xml_safety import Outline, vetted
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits

_MZ, _INTENSITY = "MS:1000514", "MS:1000515"
_SNR, _RESOLUTION = "MS:1000517", "MS:1002529"
_TYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
}
_PACKINGS: dict[str, tuple[bool, Numpress | None]] = {
    "MS:1000576": (False, None),
    "MS:1000574": (True, None),
    "MS:1002312": (False, "linear"),
    "MS:1002313": (False, "pic"),
    "MS:1002314": (False, "slof"),
    "MS:1002746": (True, "linear"),
    "MS:1002747": (True, "pic"),
    "MS:1002748": (True, "slof"),
}
_POLARITIES = {"MS:1000130": "positive", "MS:1000129": "negative"}
_CENTROIDED = {"MS:1000127": True, "MS:1000128": False}
_SPOT = "MS:1000832"
_NO_MODEL = ("MS:1000031", "MS:1000032", "MS:1000529")  # "unknown", a remark, a serial number

# pyteomics refuses to parse without psims, which it needs only for a vocabulary. None is used here.
xml._has_psims = True


class _Parser(mzml.MzML):  # type: ignore[misc]
    """Leaves each array as the file declares it, and a faulty spectrum as a record of its fault."""

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        super().__init__(file, cv={}, **standards.PARSER_SETTINGS)  # else it downloads one
        self.cv = None

    def _handle_binary(self, info: Fields, **_: Any) -> Fields:
        kinds = (term for term in (_MZ, _INTENSITY, _SNR, _RESOLUTION) if term in _terms(info))
        return {next(kinds, "other array"): info}

    def _get_info_smart(self, element: Any, **settings: Any) -> Any:
        try:
            return super()._get_info_smart(element, **settings)
        except standards.MALFORMED as error:
            if element.tag.rpartition("}")[2] != "spectrum":
                raise
            return {**element.attrib, "fault": error}


def read_mzml(member: Member) -> Iterator[Part]:
    with vetted(member, "spectrum") as (file, found):
        if "spectrum" not in found.first:
            raise found.fault or NotSpectrumError("the mzML file holds no spectra")
        draft = partial(_draft, run=_describe_run(file, found), limits=member.budget.limits)
        yield from standards.parts_of(_spectra(file), draft, found)


def _spectra(file: IO[bytes]) -> Iterator[Fields]:
    yield from _Parser(file)


def _terms(fields: Fields) -> dict[str, str]:
    """The names of an element's terms by accession. pyteomics files a lone one under `name`."""
    names: list[Any] = [*fields, fields.get("name")]
    return {str(name.accession): str(name) for name in names if getattr(name, "accession", None)}


def _describe_run(file: IO[bytes], found: Outline) -> dict[str, Any]:
    started = found.first.get("run", {}).get("startTimeStamp", "")
    facts = {"format": "mzml", "acquired_at": metadata.timestamp(started)}
    facts["sample"] = found.first.get("sample", {}).get("name", "")[:200]
    if "instrumentConfiguration" in found.first:
        try:
            instrument = next(_Parser(file).iterfind("instrumentConfiguration"))
        except standards.MALFORMED:
            return facts
        models = (name for term, name in _terms(instrument).items() if term not in _NO_MODEL)
        facts["instrument"] = next(models, "")[:200]
    return facts


def _draft(spectrum: Fields, run: dict[str, Any], limits: ReadLimits) -> Draft:
    terms = _terms(spectrum)
    mz, intensity = (_array(spectrum, kind, limits) for kind in (_MZ, _INTENSITY))
    centroided = next((value for term, value in _CENTROIDED.items() if term in terms), None)
    mislabelled = centroided is False and belies_profile(mz, intensity)
    return Draft(
        intensity=intensity,
        mz=mz,
        centroided=None if mislabelled else centroided,  # detection then says why they are peaks
        stated=_stated(spectrum, mz, limits),
        label=standards.label_of(spectrum),
        metadata=metadata.without_blanks(run | _describe(spectrum, terms)),
    )


def _stated(spectrum: Fields, mz: Floats, limits: ReadLimits) -> dict[str, Floats]:
    """An extra array may have a length of its own, and is then not about each peak."""
    extra = {kind: _array(spectrum, kind, limits) for kind in spectrum.keys() & {_SNR, _RESOLUTION}}
    extra = {kind: values for kind, values in extra.items() if len(values) == len(mz)}
    stated = {"snr": extra[_SNR]} if _SNR in extra else {}
    return stated | ({"fwhm": width_at(mz, extra[_RESOLUTION])} if _RESOLUTION in extra else {})


def _describe(spectrum: Fields, terms: dict[str, str]) -> dict[str, Any]:
    scan = _first(spectrum, "scanList", "scan")
    precursor = _first(
        _first(spectrum, "precursorList", "precursor"), "selectedIonList", "selectedIon"
    )
    terms = _terms(scan) | terms
    return {
        "scan_id": standards.label_of(spectrum),
        "ms_level": spectrum.get("ms level"),
        "polarity": next((value for term, value in _POLARITIES.items() if term in terms), None),
        "spot": spectrum.get("spotID") or spectrum.get(terms.get(_SPOT, "")),
        "retention_time_s": standards.seconds(scan.get("scan start time")),
        "precursor_mz": precursor.get("selected ion m/z"),
    }


def _first(parent: Fields, list_name: str, item_name: str) -> Fields:
    items = parent[list_name].get(item_name) if isinstance(parent.get(list_name), dict) else None
    return items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}


def _array(spectrum: Fields, kind: str, limits: ReadLimits) -> Floats:
    array = spectrum.get(kind, {})
    length = array.get("arrayLength", spectrum.get("defaultArrayLength"))
    terms = _terms(array)
    if any(term.startswith("IMS:") for term in terms):
        raise ImageError("an imzML image")
    count = standards.declared_count(length, "defaultArrayLength", limits)
    if not array and count:
        what = "m/z" if kind == _MZ else "intensity"
        raise (NotSpectrumError if "ms level" not in spectrum else InputError)(
            f"it has no {what} array"
        )
    zipped, numpress = _packing(terms)
    dtype = next((dtype for term, dtype in _TYPES.items() if term in terms), None)
    if dtype is None and count and not numpress:
        raise InputError(
            f"an array declares no numeric type, only {quoted(', '.join(terms.values()), 200)}"
        )
    packed = from_base64(array["binary"] if isinstance(array.get("binary"), str) else "")
    return decode_array(packed, dtype or "<f8", count, zipped=zipped, numpress=numpress)


def _packing(terms: dict[str, str]) -> tuple[bool, Numpress | None]:
    for term, name in terms.items():
        if term not in _PACKINGS and re.search("(?i)compress|numpress|zstd|predict|encod", name):
            raise InputError(
                f"the encoding {quoted(name, 100)} ({term[:20]}) is not supported; convert the "
                "file with zlib, MS-Numpress or no compression"
            )
    packings = [_PACKINGS[term] for term in terms if term in _PACKINGS]
    schemes = (scheme for _, scheme in packings if scheme)
    return any(zipped for zipped, _ in packings), next(schemes, None)
