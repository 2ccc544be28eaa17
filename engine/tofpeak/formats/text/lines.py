"""Lines and cells of a text held as UTF-8 with LF or CRLF line ends."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from tofpeak.formats.text.numbers import is_number, tidy
from tofpeak.types.errors import LimitError

_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t])|//|%|!)")  # not a cell's error
_SAMPLED, _SMALL = 40, 2001  # lines to sample, and the bytes below which all are taken
_LONGEST_LINE = 2**22
_BLANKS = re.compile(r"\"[^\"]*\"|[^ \t]+")


def lines_from(text: bytes, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, str]]:
    """Each line with the offset of its first byte."""
    stop = len(text) if stop is None else stop
    while start < stop:
        end = text.find(b"\n", start, stop)
        end = stop if end < 0 else end
        if end - start > _LONGEST_LINE:
            raise LimitError(
                f"line {line_number(text, start):,} is longer than {_LONGEST_LINE:,} bytes; save "
                "the spectrum with a row for each point"
            )
        yield start, text[start:end].decode(errors="replace").rstrip("\r")
        start = end + 1


def line_number(text: bytes, offset: int) -> int:
    codes = np.frombuffer(text, np.uint8)[:offset]
    blocks = (codes[start : start + 2**18] for start in range(0, len(codes), 2**18))
    return 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def sample_lines(text: bytes, start: int = 0, stop: int | None = None) -> list[str]:
    """Lines from all over the file, since its first ones are seldom typical."""
    stop = len(text) if stop is None else stop
    if stop - start < _SMALL:
        lines = [line for _, line in lines_from(text, start, stop)]
    else:
        places = range(start, stop, (stop - start) // _SAMPLED)
        begins = sorted({max(text.rfind(b"\n", start, place) + 1, start) for place in places})
        lines = [next(lines_from(text, begin, stop))[1] for begin in begins]
    return [line for line in lines if line.strip(" \t,;") and not is_comment(line)]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def cells_of(line: str, separator: str) -> list[str]:
    """The tidy cells of a line, without the empty ones at its end."""
    if separator == " ":
        cells = _BLANKS.findall(line)
    elif not separator:
        cells = [line]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    cells = [tidy(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def numbers_in(cells: list[str]) -> int:
    return sum(map(is_number, cells))
