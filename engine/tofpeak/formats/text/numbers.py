"""Numbers as people and spreadsheets write them."""

import math
import re

_TYPOGRAPHY = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ", "\u200b")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # the full-width forms
_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = "|".join(
        rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (re.escape(thousands), " ", "'")
    )
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if thousands == "," else ""
    point = re.escape(decimal)
    whole = f"(?:[0-9]+|{grouped}{lakhs})"
    digits = "[0-9]*" if decimal == "." else "[0-9]+"  # `7.` is a number, but `7,` ends a cell
    return re.compile(rf"[+-]?(?:{whole}(?:{point}{digits})?|{point}[0-9]+){_EXPONENT}")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER[""] = re.compile("|".join(pattern.pattern for pattern in _NUMBER.values()))
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}
_INFINITY = re.compile(r"(?i)[+-]?(inf|infinity|∞|1[.,]#INF0*)")
_LONGEST = 400  # characters; the largest float printed in full has 309 digits


def tidy(cell: str) -> str:
    """A cell without padding, or the wrappers that keep a spreadsheet from reformatting it."""
    cell = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    if cell[:1] in ("=", "'", '"'):
        cell = cell.removeprefix("=").strip("'\"").strip()
    return cell


def is_number(cell: str, decimal: str = "") -> bool:
    """Whether a tidy cell is a number with that decimal mark, or with either."""
    return len(cell) <= _LONGEST and _NUMBER[decimal].fullmatch(cell) is not None


def to_number(cell: str, decimal: str) -> float:
    """The value of a tidy cell, which may be infinite, or NaN if it is no number."""
    if len(cell) <= _LONGEST and _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]))
    if _INFINITY.fullmatch(cell):
        return -math.inf if cell.startswith("-") else math.inf
    return math.nan
