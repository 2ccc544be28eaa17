"""Mascot generic format: peak lists between BEGIN IONS and END IONS, under `KEY=value` lines."""

import io
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tofpeak.formats import metadata
from tofpeak.formats.decoding import plain_lines
from tofpeak.formats.draft import Fault, Part, peak_list
from tofpeak.formats.errors import quoted
from tofpeak.formats.limits import check_points
from tofpeak.formats.text.preamble import header_metadata
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadLimits, ReadOptions

_PARAMETER = re.compile(r"([A-Za-z_][^=]{0,60}?)\s*=\s*(.*)")
_COMMENT_MARKS = ("#", ";", "!", "/")
_MOST_PARAMETERS = 100


@dataclass
class _Block:
    number: int
    parameters: dict[str, str]
    mz: "array[float]" = field(default_factory=lambda: array("d"))
    intensity: "array[float]" = field(default_factory=lambda: array("d"))
    fault: str = ""

    @property
    def label(self) -> str:
        return self.parameters.get("TITLE", "")[:200] or str(self.number)

    def add_peak(self, line: str, line_number: int) -> None:
        """What follows the intensity is the fragment's charge or label."""
        first, *rest = line.split(maxsplit=2)
        is_given = rest and rest[0].lower() != "nan"
        mz, intensity = metadata.number(first), metadata.number(rest[0]) if is_given else math.nan
        if mz is not None and intensity is not None:
            self.mz.append(mz)
            self.intensity.append(intensity)
        elif not self.fault:
            self.fault = f"line {line_number:,} is no m/z with an intensity: {quoted(line)}"

    def finished(self) -> Part:
        if self.fault:
            return Fault(self.label, InputError(self.fault))
        return peak_list(
            np.array(self.mz),
            {"height": np.array(self.intensity)},
            label=self.label,
            metadata=_describe(self.parameters),
        )

    def unfinished(self) -> Fault:
        return Fault(self.label, InputError("it has no END IONS, so the file may be cut short"))


def read_mgf(content: bytes, options: ReadOptions, limits: ReadLimits) -> Iterator[Part]:
    """Parameters outside the blocks hold for all that follow."""
    shared: dict[str, str] = {}
    block, count = None, 0
    for line_number, line in _lines(plain_lines(content, options.encoding)):
        if line.upper() == "BEGIN IONS":
            if block:
                yield block.unfinished()
            block = _Block(count := count + 1, dict(shared))
        elif block and line.upper() == "END IONS":
            yield block.finished()
            block = None
        elif found := _PARAMETER.fullmatch(line):
            parameters = block.parameters if block else shared
            if len(parameters) < _MOST_PARAMETERS:
                parameters[found[1].upper()] = found[2]
        elif block:
            block.add_peak(line, line_number)
            check_points(len(block.mz), limits)
        elif line.upper() == "END IONS":
            yield Fault(f"line {line_number}", InputError("this END IONS has no BEGIN IONS"))
    if block:
        yield block.unfinished()


def _lines(text: bytes) -> Iterator[tuple[int, str]]:
    for number, raw in enumerate(io.BytesIO(text), 1):
        line = raw[:10_000].decode(errors="replace").strip()
        if line and not line.startswith(_COMMENT_MARKS):
            yield number, line


def _describe(parameters: dict[str, str]) -> dict[str, Any]:
    def first_number(key: str) -> float | None:
        return metadata.number(next(iter(parameters.get(key, "").split()), ""))

    facts = {
        "format": "mgf",
        "title": parameters.get("TITLE", "")[:1000],
        "scan_id": parameters.get("SCANS", "")[:200],
        "ms_level": metadata.whole_number(parameters.get("MSLEVEL", "")),
        "polarity": metadata.polarity(parameters.get("CHARGE", "")[-1:]),
        "precursor_mz": first_number("PEPMASS"),
        "retention_time_s": first_number("RTINSECONDS"),
    }
    header = header_metadata([f"{key}={value}" for key, value in parameters.items()])
    return metadata.without_blanks(facts) | header
