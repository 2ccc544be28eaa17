"""Find how a text parts its columns, where its rows start and end, and what heads them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, zip_longest

from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.headings import heads_a_spectrum, role_of
from tofpeak.formats.text.lines import cells_of, is_comment, lines_from, numbers_in, sample_lines
from tofpeak.formats.text.numbers import is_number
from tofpeak.types.reading import ReadOptions

# A comma comes after the others because it may be a decimal mark. The last is for one column.
_SEPARATORS = ("\t", ";", "|", " ", ",", "")
_LONGEST_PREAMBLE = 5000  # lines
_LOOK_AHEAD = 40  # lines
_LONGEST_FOOTER = 50  # lines
_MISSING = re.compile(r"(?i)[+-]?(nan|inf(inity)?|∞|n/?a|null|none|#.*|-+)")


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int
    """Offset of the first row of numbers."""
    stop: int
    """Offset just past the last one."""
    width: int
    headings: list[str]
    preamble: list[str]
    sample: list[list[str]]
    """The cells of rows from all over the file."""


@dataclass(frozen=True)
class _Shape:
    """What the usual row looks like under one separator."""

    separator: str
    numeric: frozenset[int]
    width: int

    def fits(self, cells: list[str]) -> bool:
        """Whether cells are a row of data, even a faulty one, and not a title or a total."""
        held = [cells[n] if n < len(cells) else "" for n in sorted(self.numeric)]
        numbers = numbers_in(held)
        if numbers == len(held):
            return len(held) > 1 or len(cells) <= self.width
        absent = sum(bool(_MISSING.fullmatch(cell)) for cell in held)
        return numbers > 0 and (numbers + absent == len(held) or numbers > max(1, len(held) / 2))


def find_layout(text: bytes, options: ReadOptions) -> Layout:
    separators = (options.separator,) if options.separator else _SEPARATORS
    shape = _best_shape(sample_lines(text), separators)
    if shape is None or len(shape.numeric) == 1:  # a long header may outweigh a short table
        end = _best_shape(sample_lines(text[-2000:])[-4:], separators)
        shape = end if end and len(end.numeric) > 1 else shape
    if shape is None:
        first = next((line for _, line in lines_from(text) if line.strip()), "")
        raise NotSpectrumError(
            f"the text holds no rows of numbers (it starts {quoted(first)}); a spectrum has a row "
            "for each point, with m/z or a channel and an intensity"
        )
    layout = _layout(text, shape)
    if shape.separator == "," and not options.separator and _is_one_column(layout, options):
        return _layout(text, _Shape("", frozenset({0}), 1))
    return layout


def _best_shape(lines: list[str], separators: tuple[str, ...]) -> _Shape | None:
    best, best_score = None, 0.0
    for separator in separators:
        shape, score = _shape(lines, separator)
        if score > best_score:
            best, best_score = shape, score
        if score >= 0.95:
            break
    return best


def _shape(lines: list[str], separator: str) -> tuple[_Shape | None, float]:
    """The score is 1 if every line is two or more numbers and nothing else."""
    rows = [cells_of(line[:2000], separator) for line in lines if separator in line]
    rows = [row for row in rows if len(row) > 1 or separator != " "]
    kinds = Counter(frozenset(n for n, cell in enumerate(row) if is_number(cell)) for row in rows)
    kinds.pop(frozenset(), None)
    if not kinds:
        return None, 0
    numeric = max(kinds, key=lambda kind: (kinds[kind] * min(len(kind), 2), len(kind)))
    usual = _Shape(separator, numeric, max(map(len, rows)))
    fitting = [row for row in rows if usual.fits(row)]
    words = sum(bool(cell) and not is_number(cell) for row in fitting for cell in row)
    share, purity = len(fitting) / len(lines), 1 - words / sum(map(len, fitting))
    prose = separator == " " and purity < 0.6
    if prose or share < (0.8 if len(numeric) == 1 and purity < 0.8 else 0.5):
        return None, 0
    score = share * (0.8 + 0.2 * purity) * (0.5 if len(numeric) == 1 else 1)
    return _Shape(separator, numeric, Counter(map(len, fitting)).most_common(1)[0][0]), score


def _is_one_column(layout: Layout, options: ReadOptions) -> bool:
    """Whether the commas of `12,5` are decimal marks, as a lone heading above them shows."""
    if layout.width > 2 or not all(re.fullmatch(r"-?\d+", c) for r in layout.sample for c in r):
        return False
    above = next((line for line in reversed(layout.preamble) if line.strip()), "")
    lone_heading = "," not in above and len(above.split()) <= 2 and role_of(above) == "intensity"
    return options.decimal_mark == "," or (lone_heading and not layout.headings)


def _layout(text: bytes, shape: _Shape) -> Layout:
    start, preamble = _first_row(text, shape)
    stop = _past_last_row(text, start, shape)
    rows = (cells_of(line, shape.separator) for line in sample_lines(text, start, stop))
    sample = [row for row in rows if any(map(is_number, row))]
    width = max(map(len, sample), default=shape.width)
    headings, used = _headings(preamble, shape, width)
    # A first row with a faulty cell looks like a title, but it stands below the headings.
    below = range(max(used) + 1, len(preamble)) if used else ()
    if faulty := [n for n in below if _holds_number(preamble[n], shape.separator)]:
        start = next(islice(lines_from(text), faulty[0], None))[0]
        preamble = preamble[: faulty[0]]
    kept = [line for n, line in enumerate(preamble) if n not in used]
    if shape.separator == ",":  # an extra cell may be part of a number that lost its quotes
        width = len(headings) or (width if width > 3 else shape.width)
    return Layout(shape.separator, start, stop, max(width, len(headings)), headings, kept, sample)


def _holds_number(line: str, separator: str) -> bool:
    return not is_comment(line) and ":" not in line and numbers_in(cells_of(line, separator)) > 0


def _first_row(text: bytes, shape: _Shape) -> tuple[int, list[str]]:
    preamble: list[str] = []
    for offset, line in islice(lines_from(text), _LONGEST_PREAMBLE):
        fits = not is_comment(line) and shape.fits(cells_of(line, shape.separator))
        if fits and not _headings_follow(text, offset, shape, preamble):
            return offset, preamble
        preamble.append(line)
    raise NotSpectrumError(f"no row of numbers comes in the first {_LONGEST_PREAMBLE:,} lines")


def _headings_follow(text: bytes, offset: int, shape: _Shape, preamble: list[str]) -> bool:
    """Whether a line of numbers still belongs to the header, since new headings come below it."""
    for _, line in islice(lines_from(text, offset), _LOOK_AHEAD):
        has_words = re.search(r"[^\W\deE]", line[:200]) and line not in preamble
        if has_words and heads_a_spectrum(cells_of(line[:2000].lstrip("# "), shape.separator)):
            return True
    return False


def _past_last_row(text: bytes, start: int, shape: _Shape) -> int:
    """Leave out a footer: lines at the end that do not start as a row does."""
    stop = len(text)
    for _ in range(_LONGEST_FOOTER):
        begin = max(text.rfind(b"\n", start, stop - 1) + 1, start)
        line = text[begin:stop].decode(errors="replace").rstrip("\r\n")
        cells = cells_of(line, shape.separator)
        first = min(shape.numeric)
        begun = first < len(cells) and is_number(cells[first])
        if begin == start or (not is_comment(line) and (begun or shape.fits(cells))):
            return stop
        stop = begin
    return stop


def _headings(preamble: list[str], shape: _Shape, width: int) -> tuple[list[str], set[int]]:
    """The headings, from the one or two lines of names and units nearest above the rows."""
    filled = [n for n, line in enumerate(preamble) if re.search(r"[^\s,;|=_#*+-]", line)][-3:]
    rows = {n: cells for n in filled if (cells := _heading_cells(preamble[n], shape, width))}
    named = {n: sum(role_of(cell) is not None for cell in cells) for n, cells in rows.items()}
    if not any(named.values()):
        last = filled[-1] if filled else -1
        plain = last in rows and not is_comment(preamble[last]) and len(rows[last]) == width
        return (rows[last], {last}) if plain and shape.separator != " " else ([], set())
    # Of two lines that name as much, the upper holds the names only if the units touch it.
    whole = {n: bool(named[n]) and len(rows[n]) == width for n in rows}
    top = max(named, key=lambda n: (whole[n], named[n], n + 1 in rows, n))
    below = [top + 1] if top + 1 in rows else []
    if not below:
        return rows[top], {top}
    pairs = zip_longest(rows[top], rows[below[0]], fillvalue="")
    return [_with_unit(name, unit) for name, unit in pairs], {top, *below}


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()')})" if name and unit else name or unit


def _heading_cells(line: str, shape: _Shape, width: int) -> list[str]:
    line = re.sub(r"^\s*(#+|//|%|!)(?![,;\t]) *", "", line)
    if re.match(r"[^,;\t]*\w ?[:=](\s|[,;]|$)", line) or re.search(r"CH\d:\s*\d", line):
        return []  # `Key: value`, or a setting for each input of an oscilloscope
    tries = [cells_of(line, shape.separator)]
    if shape.separator == " ":  # a blank may also stand inside a heading
        tries = [re.split(r"\s*\t\s*| {2,}", line.strip()), *tries]
        tries.append(re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line))
    if shape.separator == " " or shape.separator not in line:
        tries += [cells_of(line, other) for other in ("\t", ";", ",", " ")]
    for cells in tries:
        if len(cells) == width and numbers_in(cells) < max(1, width - 1) + (width > 2):
            return [cell.strip('"') for cell in cells]
    cells = tries[shape.separator == " "]
    named = sum(role_of(cell) is not None for cell in cells)
    if numbers_in(cells) or named < min(2, max(1, width - 1)):
        return []
    if len(cells) == width - 1 and len(shape.numeric) == width > 2 and shape.separator != ",":
        return ["", *cells]  # R writes no heading over its row names
    return cells if shape.separator != " " and len(cells) > 1 else []
