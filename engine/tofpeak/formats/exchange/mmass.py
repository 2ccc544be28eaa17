"""mMass documents (`.msd`): a profile, a list of peaks, or both."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from tofpeak.formats import metadata
from tofpeak.formats.binary_arrays import decode_array, from_base64, inflate
from tofpeak.formats.draft import Draft, Part, peak_list
from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.limits import check_points
from tofpeak.formats.members import Member
from tofpeak.formats.xml_safety import numbers_of, parse_tree
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits

_ORDERS = {"little": "<", "big": ">"}
_WIDTHS = {"32": "f4", "64": "f8"}
_POLARITIES = {"1": "positive", "-1": "negative"}


def read_mmass(member: Member) -> Iterator[Part]:
    """The profile if there is one, since its peaks then get uncertainties, and else the list."""
    document, warnings = parse_tree(member)
    limits, facts = member.budget.limits, _describe(document)
    mz, intensity = (_array(document, tag, limits) for tag in ("mzArray", "intArray"))
    peaks = document.findall(".//peaklist/peak")
    if len(mz) or len(intensity):
        facts |= {"unused_peaks": len(peaks)} if peaks else {}
        draft = Draft(intensity=intensity, mz=mz)
    elif peaks:
        draft = _peak_list(peaks)
    else:
        raise NotSpectrumError("the mMass document holds neither a spectrum nor peaks")
    yield replace(draft, metadata=facts, warnings=warnings)


def _array(document: Element, tag: str, limits: ReadLimits) -> Floats:
    element = document.find(f".//spectrum/{tag}")
    if element is None or not (element.text or "").strip():
        return np.zeros(0)
    order, width = element.get("endian", "little"), element.get("precision", "32")
    packing = element.get("compression") or "none"
    for value, known in ((order, _ORDERS), (width, _WIDTHS), (packing, ("none", "zlib"))):
        if value not in known:
            raise InputError(f"the encoding {quoted(value)} of its {tag} is not supported")
    dtype, raw = _ORDERS[order] + _WIDTHS[width], from_base64(element.text or "")
    size = np.dtype(dtype).itemsize
    if packing == "zlib":  # the number of points need not be declared
        raw = inflate(raw, size * limits.points)
    check_points(len(raw) // size, limits)
    return decode_array(raw, dtype, len(raw) // size, zipped=False)


def _peak_list(peaks: list[Element]) -> Draft:
    """mMass's `intensity` includes the baseline. Version 1.0 has `mass` and `intens`."""
    height = numbers_of(peaks, "intensity", "intens") - np.nan_to_num(numbers_of(peaks, "baseline"))
    stated = {"height": height, "fwhm": numbers_of(peaks, "fwhm"), "snr": numbers_of(peaks, "sn")}
    return peak_list(numbers_of(peaks, "mz", "mass"), stated)


def _describe(document: Element) -> dict[str, Any]:
    def attribute(tag: str, name: str) -> str:
        element = document.find(f".//{tag}")
        return "" if element is None else element.get(name, "")[:200]

    facts = {
        "format": "mmass",
        "title": document.findtext("description/title", "")[:200],
        "instrument": attribute("instrument", "value"),
        "acquired_at": metadata.timestamp(attribute("date", "value")),
        "scan_id": attribute("spectrum", "scanNumber"),
        "ms_level": metadata.whole_number(attribute("spectrum", "msLevel")),
        "polarity": _POLARITIES.get(attribute("spectrum", "polarity")),
        "precursor_mz": metadata.number(attribute("spectrum", "precursorMZ")),
        "retention_time_s": metadata.number(attribute("spectrum", "retentionTime")),
    }
    return metadata.without_blanks(facts)
