"""Peaks as CSV: those of one list, and those that a search has found."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from tofpeak.types.array_result import csv_lines
from tofpeak.types.assignment import PeakIon
from tofpeak.types.display.frames import flat_peak
from tofpeak.types.peak_list import MEASURES, PeakList

_OF_MATCH = ("query_mz", "error_ppm", "spectrum_id", "spectrum_name", "peak_list_id")


def peak_list_csv(peaks: PeakList) -> str:
    header = _header(with_ions=peaks.ions is not None)
    return "".join(csv_lines([header, *(_cells(peak, header) for peak in peaks.rows())]))


def found_peaks_csv(pages: Iterable[Sequence[BaseModel]]) -> Iterator[str]:
    header = [*_OF_MATCH, *_header(with_ions=True)]
    yield from csv_lines([header])
    for page in pages:
        yield "".join(csv_lines(_cells(peak.model_dump(), header) for peak in page))


def _header(*, with_ions: bool) -> list[str]:
    ion = PeakIon().model_dump() if with_ions else {}
    return [*MEASURES, *flat_peak({"flags": []} | ion)]


def _cells(peak: dict[str, Any], header: Sequence[str]) -> list[Any]:
    flat = flat_peak(peak)
    return [flat[name] for name in header]
