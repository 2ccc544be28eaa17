"""Bruker's `peaklist.xml`, which flexAnalysis writes into a spectrum's `pdata` folder."""

from collections.abc import Iterator

from tofpeak.formats import metadata
from tofpeak.formats.draft import Part, peak_list, width_at
from tofpeak.formats.members import Member
from tofpeak.formats.xml_safety import numbers_of, parse_tree


def read_peak_list(member: Member) -> Iterator[Part]:
    document, warnings = parse_tree(member)
    peaks = document.findall(".//pk")
    mz = numbers_of(peaks, "mass")
    stated = {
        "area": numbers_of(peaks, "area"),
        "height": numbers_of(peaks, "absi"),
        "fwhm": width_at(mz, numbers_of(peaks, "reso")),
        "snr": numbers_of(peaks, "s2n"),
    }
    facts = {"format": "bruker_peak_list"} | metadata.stable_metadata(document.attrib)
    yield peak_list(mz, stated, metadata=facts, warnings=warnings)
