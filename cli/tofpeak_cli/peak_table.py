"""Peaks as a table for people."""

import math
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
    print_columns([header, *rows])


def print_columns(rows: Sequence[Sequence[str]], align: str = ">") -> None:
    """Plain text that is never cut or wrapped, so that it survives a pipe."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{align}{width}}" for cell, width in zip(row, widths, strict=True))
        print("   ".join(cells).rstrip())


def with_sigma(value: float | None, sigma: float | None) -> str:
    """Both to the second significant digit of the sigma."""
    if value is None:
        return ""
    if not sigma:
        return f"{value:.8g}"
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"
