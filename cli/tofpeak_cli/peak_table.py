"""Peaks as a table for people."""

import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def print_peaks(peaks: Sequence[Mapping[str, Any]]) -> None:
    calibrated = any(peak["mz"] is not None for peak in peaks)
    position, width = ("mz", "fwhm") if calibrated else ("channel", "fwhm_channels")
    header = ["m/z" if calibrated else "channel", "area", "height", "FWHM", "S/N", "flags"]
    rows = [
        [
            *(with_sigma(peak[n], peak[f"{n}_sigma"]) for n in (position, "area", "height", width)),
            "" if peak["snr"] is None else f"{peak['snr']:.1f}",
            " ".join(peak["flags"]),
        ]
        for peak in peaks
    ]
    if peaks and "spectrum_id" in peaks[0]:
        header = ["spectrum", "name", *header]
        origins = ([peak["spectrum_id"], peak["spectrum_name"]] for peak in peaks)
        rows = [origin + row for origin, row in zip(origins, rows, strict=True)]
    print_columns([header, *rows])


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


def with_sigma(value: float | None, sigma: float | None) -> str:
    """Both to the second significant digit of the sigma."""
    if value is None:
        return ""
    if not sigma:
        return f"{value:.8g}"
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"
