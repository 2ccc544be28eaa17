"""Warnings about a finished fit."""

from bisect import bisect_left
from functools import partial

import numpy as np

from tofpeak.peaks.joint.report.findings import Findings
from tofpeak.signal_model.axes import on_axis
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Hump
from tofpeak.types.spectrum import Spectrum

MOST_NAMED = 6


def warn_of_record(found: Findings) -> list[str]:
    warnings = []
    if found.is_undersampled:
        warnings.append(
            "Most peaks span fewer than 2 points at half height, so their positions and widths "
            "rest on the line shape. Export the spectrum with finer binning if you can."
        )
    if found.clipped:
        warnings.append(
            f"{found.clipped} points lie at the detector's ceiling and were left out; "
            "the peaks flagged clipped are fitted to their flanks."
        )
    if not found.knows_width:
        warnings.append("No peak stands out enough to show the width, so that is a guess.")
    return warnings


def warn_of_misfit(spectrum: Spectrum, places: Floats) -> list[str]:
    """`places` are array positions, the worst first."""
    if not len(places):
        return []
    axis = spectrum.channel if spectrum.mz is None else spectrum.mz
    named = [f"{value:.6g}" for value in on_axis(axis, np.sort(places[:MOST_NAMED]))[0]]
    return [
        f"The fit misses the data at {_listed(spectrum, named, len(places))}. Peaks there may be "
        "missing or badly measured."
    ]


def warn_of_bare_humps(spectrum: Spectrum, humps: list[Hump], channels: Floats) -> list[str]:
    """Of those with none of the peaks at `channels` on them."""
    below = partial(bisect_left, channels.tolist())
    bare = [hump for hump in humps if below(hump.channel_start) == below(hump.channel_stop)]
    if not bare:
        return []
    largest = sorted(bare, key=lambda hump: -hump.area)[:MOST_NAMED]
    named = [
        f"{hump.mz_start or hump.channel_start:.6g}–{hump.mz_stop or hump.channel_stop:.6g}"
        for hump in sorted(largest, key=lambda hump: hump.channel_start)
    ]
    return [
        f"Broad features were taken as background at {_listed(spectrum, named, len(bare))}. "
        "If they are peaks, give fwhm_channels."
    ]


def _listed(spectrum: Spectrum, named: list[str], count: int) -> str:
    others = f", and {count - len(named)} more" if count > len(named) else ""
    return f"{'channel' if spectrum.mz is None else 'm/z'} {', '.join(named)}{others}"
