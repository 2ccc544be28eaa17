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
    if any(peak.get("charge") or peak.get("assignments") for peak in peaks):
        header += ["charge", "ion"]
        listed = {peak.get("index", index): peak for index, peak in enumerate(peaks)}
        for row, peak in zip(rows, peaks, strict=True):
            parent = {} if "spectrum_id" in peak else listed.get(peak["isotope_of"], {})
            row += [f"{peak['charge']:+d}" if peak["charge"] else "", _ion(peak, parent)]
    if peaks and "spectrum_id" in peaks[0]:
        header = ["spectrum", "name", *header]
        origins = ([peak["spectrum_id"], peak["spectrum_name"]] for peak in peaks)
        rows = [origin + row for origin, row in zip(origins, rows, strict=True)]
    print_columns([header, *rows])


def print_findings(findings: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        [
            each["name"],
            each["adduct"] or "",
            f"{each['mz']:.4f}",
            f"{each['probability']:.2f}",
            with_sigma(each["area"], each["area_sigma"]) if each["found"] else _limit(each),
        ]
        for each in findings
    ]
    if rows:
        print()
        print_columns([["candidate", "adduct", "m/z", "probability", "area"], *rows])


def _limit(finding: Mapping[str, Any]) -> str:
    limit = finding["area_upper_limit"]
    return "not measured" if limit is None else f"< {limit:.3g}"


def _ion(peak: Mapping[str, Any], parent: Mapping[str, Any]) -> str:
    """The two best assignments, or else the peak that this one is an isotope of."""
    named = [
        f"{each['name'] or each['formula']} {each['probability']:.0%}"
        for each in peak["assignments"][:2]
    ]
    if named or peak["isotope_of"] is None:
        return ", ".join(named)
    return f"isotope of {parent['mz']:.3f}" if parent else "isotope"


def with_sigma(value: float | None, sigma: float | None) -> str:
    """Both to the second significant digit of the sigma."""
    if value is None:
        return ""
    if not sigma:
        return f"{value:.8g}"
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"
