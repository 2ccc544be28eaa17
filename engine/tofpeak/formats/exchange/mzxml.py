"""mzXML, whose scans hold m/z and intensity in pairs."""

from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from pyteomics import mzxml

from tofpeak.formats import metadata
from tofpeak.formats.binary_arrays import decode_array, from_base64
from tofpeak.formats.draft import Draft, Part
from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.exchange import standards
from tofpeak.formats.exchange.standards import Fields
from tofpeak.formats.members import Member
from tofpeak.formats.xml_safety import Outline, vetted
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits

_ORDERS = {"network": ">", "big": ">", "little": "<"}
_WIDTHS = {"32": "f4", "64": "f8"}


class _Parser(mzxml.MzXML):  # type: ignore[misc]
    """Leaves the peaks as the file declares them, and marks a scan that stands in another."""

    def _decode_peaks(self, info: Fields) -> None:
        """Decoding waits until the declared length has been checked."""

    def _get_info_smart(self, element: Any, **settings: Any) -> Any:
        if element.tag.rpartition("}")[2] != "scan":
            return super()._get_info_smart(element, **settings)
        try:
            scan = super()._get_info_smart(element, **settings)
        except standards.MALFORMED as error:
            scan = {"id": element.get("num", ""), "fault": error}
        return scan | {"nested": element.getparent().tag == element.tag}


def read_mzxml(member: Member) -> Iterator[Part]:
    with vetted(member, "scan") as (file, found):
        if "scan" not in found.first:
            raise found.fault or NotSpectrumError("the mzXML file holds no scans")
        draft = partial(_draft, found=found, limits=member.budget.limits)
        yield from standards.parts_of(_scans(file), draft, found)


def _scans(file: IO[bytes]) -> Iterator[Fields]:
    file.seek(0)
    for scan in _Parser(file, **standards.PARSER_SETTINGS).iterfind("//scan"):
        if not scan["nested"]:
            yield from _with_fragments(scan)


def _with_fragments(scan: Fields) -> Iterator[Fields]:
    yield scan
    for fragments in _listed(scan.get("scan")):
        yield from _with_fragments(fragments)


def _listed(value: Any) -> list[Fields]:
    return [
        item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)
    ]


def _draft(scan: Fields, found: Outline, limits: ReadLimits) -> Draft:
    count = standards.declared_count(scan.get("peaksCount"), "peaksCount", limits)
    mz, intensity = _arrays(_listed(scan.get("peaks")), count)
    # Many writers say "not centroided" by default, so only a yes is believed.
    centroided = scan.get("centroided", found.first.get("dataProcessing", {}).get("centroided"))
    precursor = next(iter(_listed(scan.get("precursorMz"))), {})
    facts = {
        "format": "mzxml",
        "scan_id": standards.label_of(scan),
        "ms_level": scan.get("msLevel"),
        "polarity": metadata.polarity(str(scan.get("polarity"))),
        "instrument": found.first.get("msModel", {}).get("value", "")[:200],
        "spot": next(iter(_listed(scan.get("maldi"))), {}).get("spotID"),
        "retention_time_s": standards.seconds(scan.get("retentionTime")),
        "precursor_mz": precursor.get("precursorMz"),
    }
    return Draft(
        intensity=intensity,
        mz=mz,
        centroided=metadata.yes_or_no(str(centroided)) or None,
        label=standards.label_of(scan),
        metadata=metadata.without_blanks(facts),
    )


def _arrays(peaks: list[Fields], count: int) -> tuple[Floats, Floats]:
    if count == 0:  # some writers pad an empty scan with one pair of zeros
        return np.zeros(0), np.zeros(0)
    content = {str(one.get("contentType", one.get("pairOrder", "m/z-int"))): one for one in peaks}
    if "m/z-int" in content:
        pairs = _decode(content["m/z-int"], 2 * count)
        return pairs[::2], pairs[1::2]
    if "m/z" in content and "intensity" in content:
        return _decode(content["m/z"], count), _decode(content["intensity"], count)
    raise InputError(
        f"its peaks have the content type {quoted(', '.join(content))}, which is not supported; "
        "convert the file to mzML"
    )


def _decode(peaks: Fields, count: int) -> Floats:
    order, width = str(peaks.get("byteOrder", "network")), str(peaks.get("precision", "32"))
    packing = str(peaks.get("compressionType", "none"))
    for value, known in ((order, _ORDERS), (width, _WIDTHS), (packing, ("none", "zlib"))):
        if value not in known:
            raise InputError(f"the encoding {quoted(value)} of its peaks is not supported")
    packed = from_base64(str(peaks.get("peaks", "")))
    return decode_array(packed, _ORDERS[order] + _WIDTHS[width], count, zipped=packing == "zlib")
