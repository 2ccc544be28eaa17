"""Tell the decimal mark from the thousands mark, or say that the file leaves it open."""

import re
from dataclasses import dataclass

from tofpeak.formats.errors import quoted
from tofpeak.formats.text.layout import Layout
from tofpeak.formats.text.lines import cells_of, is_comment, line_number, lines_from
from tofpeak.formats.text.numbers import is_number
from tofpeak.types.errors import InputError

_TOO_HIGH_FOR_MZ = 150_000  # so an axis that ends at 150,000 or above ends at m/z 150.000
_NO_ACCIDENT = 30  # trimmed decimals keep all three places 9 times in 10, but not this often
_ROWS_TO_JUDGE = 200_000


@dataclass
class _Habit:
    """How one column writes values such as 1,234, which either mark could explain."""

    mark: str = ""
    marked: int = 0
    bare: int = 0
    zero_ended: bool = False
    largest: int = 0
    example: tuple[int, str] = (0, "")

    def note(self, cell: str, offset: int) -> None:
        if found := re.fullmatch(r"[+-]?(\d{1,3})([.,])(\d{3})", cell):
            self.mark, self.marked = found[2], self.marked + 1
            self.zero_ended |= cell.endswith("0")
            self.largest = max(self.largest, int(found[1] + found[3]))
            self.example = self.example if self.marked > 1 else (offset, cell)
        elif re.fullmatch(r"[+-]?[1-9]\d{0,2}", cell):
            self.bare += 1

    @property
    def groups_thousands(self) -> bool:
        """Fixed decimals would mark every value, and trimmed ones would vary in length."""
        return self.bare > 0 and (self.zero_ended or self.marked >= _NO_ACCIDENT)


def find_decimal_mark(text: bytes, layout: Layout) -> tuple[str, list[str]]:
    """The decimal mark, and a warning if it rests on more than the numbers' own form."""
    votes = [mark for row in layout.sample for cell in row if (mark := _only_mark(cell))]
    if votes:
        return max(".,", key=votes.count), []
    marks = [b".", *([b","] if layout.separator != "," else [b'"'])]
    if all(text.find(mark, layout.start, layout.stop) < 0 for mark in marks):
        return ".", []
    habits = [_Habit() for _ in range(layout.width)]
    rows = lines_from(text, layout.start, layout.stop)
    for _, (offset, line) in zip(range(_ROWS_TO_JUDGE), rows, strict=False):
        cells = [] if is_comment(line) else cells_of(line, layout.separator)
        for habit, cell in zip(habits, cells, strict=False):
            if mark := _only_mark(cell):
                return mark, []
            habit.note(cell, offset)
        if layout.separator == "," and b'"' not in text[layout.start : layout.start + 4096]:
            return ".", []  # where commas part the columns, a point is a decimal point
    return _by_habit(text, layout, [habit for habit in habits if habit.marked])


def _only_mark(cell: str) -> str:
    """The one decimal mark under which a cell is a number, if only one will do."""
    if cell.isdigit():
        return ""
    with_point, with_comma = is_number(cell, "."), is_number(cell, ",")
    return "" if with_point == with_comma else "." if with_point else ","


def _by_habit(text: bytes, layout: Layout, habits: list[_Habit]) -> tuple[str, list[str]]:
    if all(habit.mark == "." and not habit.groups_thousands for habit in habits):
        return ".", []
    doubtful = next(habit for habit in habits if habit.mark == "," or habit.groups_thousands)
    offset, cell = doubtful.example
    place = f"line {line_number(text, offset):,}"
    likely = {mark for habit in habits if (mark := _likely_mark(habit, layout))}
    if len(likely) != 1:
        raise InputError(
            f"{place}: {quoted(cell)} may have a decimal mark or a thousands mark, and nothing "
            'else in the file tells which; set `decimal_mark` to "." or ","'
        )
    mark = likely.pop()
    return mark, [
        f"The file does not show whether {quoted(cell)} on {place} has a decimal or a thousands "
        f"mark. It was read with {mark!r} as the decimal mark; set `decimal_mark` to change that."
    ]


def _likely_mark(habit: _Habit, layout: Layout) -> str:
    if habit.groups_thousands:
        return "," if habit.mark == "." else "."
    if habit.mark == ".":
        return "" if habit.bare else "."
    fixed_mz = not habit.bare and habit.largest >= _TOO_HIGH_FOR_MZ
    return "," if layout.separator == ";" or fixed_mz else ""
