"""Peaks as a table for people."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from tofpeak_cli.printing.columns import print_columns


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


def with_sigma(value: float | None, sigma: float | None) -> str:
    """Both to the second significant digit of the sigma."""
    if value is None:
        return ""
    if not sigma:
        return f"{value:.8g}"
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"
