"""Warnings about a finished fit."""

import numpy as np

from tofpeak.peaks.joint.model import Model
from tofpeak.signal_model.axes import on_axis
from tofpeak.signal_model.components import LOG_WIDTH
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Hump
from tofpeak.types.spectrum import Spectrum

UNDERSAMPLED = 2.0  # points to a FWHM
MOST_NAMED = 6


def warn_of_record(model: Model) -> list[str]:
    warnings = []
    narrow = np.exp(model.peaks[:, LOG_WIDTH]) < UNDERSAMPLED
    if 2 * np.count_nonzero(narrow) > len(narrow):
        warnings.append(
            "Most peaks span fewer than 2 points at half height, so their positions and widths "
            "rest on the line shape. Export the spectrum with finer binning if you can."
        )
    if len(model.record.clipped):
        warnings.append(
            f"{len(model.record.clipped)} points lie at the detector's ceiling and were left out; "
            "the peaks flagged clipped are fitted to their flanks."
        )
    if not model.knows_width:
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
    ends = channels.searchsorted([(hump.channel_start, hump.channel_stop) for hump in humps])
    bare = [hump for hump, (first, stop) in zip(humps, ends, strict=True) if first == stop]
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
