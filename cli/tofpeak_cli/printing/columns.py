"""Rows of text in columns."""

import shutil
import sys
from collections.abc import Sequence


def print_columns(rows: Sequence[Sequence[str]], align: str = ">") -> None:
    """The first row is the header. Nothing is cut or wrapped, so that ids can be copied."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if sys.stdout.isatty() and sum(widths) + 3 * len(widths) <= shutil.get_terminal_size().columns:
        _print_ruled(rows, align)
        return
    for row in rows:
        cells = (f"{cell:{align}{width}}" for cell, width in zip(row, widths, strict=True))
        print("   ".join(cells).rstrip())


def _print_ruled(rows: Sequence[Sequence[str]], align: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(name, justify="right" if align == ">" else "left") for name in rows[0])
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)
