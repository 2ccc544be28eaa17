"""What a digitised trace needs before it is a spectrum: an even clock, peaks upward, a ceiling.

Negative pulses are inverted if they have four times the power of the positive ones. A cell that is
over range (`Infinity`, `∞`, `1.#INF` or `9.9E+37`) gets the trace's highest or lowest value, and
the picker flags a plateau of three as `clipped`. Negative times stay until there is a calibration.
"""

from dataclasses import replace

import numpy as np

from tofpeak.formats.draft import Draft
from tofpeak.formats.errors import counted
from tofpeak.formats.grid.evidence import FEWEST_ROWS, is_evenly_spaced
from tofpeak.formats.grid.rounding import Rounding
from tofpeak.types.base import Floats

OVER_RANGE = 9.8e37  # SCPI instruments write 9.9e37 for infinity
_PULSE = 6  # times the noise
_DOMINANT = 4  # times as much power one way as the other


@np.errstate(all="ignore")
def as_spectrum(trace: Draft, invert: bool | None) -> Draft:
    """For intensities against flight time. An infinite one is a cell that was over range."""
    signal, time = np.asarray(trace.intensity), np.asarray(trace.channel)
    over = np.abs(signal) > OVER_RANGE
    warnings = list(trace.warnings)
    if over.any() and not over.all():
        signal = np.clip(signal, signal[~over].min(), signal[~over].max())
        warnings.append(
            f"{counted(over.sum(), 'point')} over range, the first at {time[over.argmax()]:.8g}, "
            "were set to the trace's limit. Peaks there are clipped."
        )
    if invert is None and _points_down(signal):
        signal = -signal
        warnings.append(
            "The pulses are negative, so the trace was inverted. Set `invert` to false if they "
            "are not the ions."
        )
    if (clock := _even_clock(time, signal)) is not None:
        time = clock
        warnings.append(
            "The times are rounded too coarsely for the sampling interval, so the rows were put "
            "back on an even clock."
        )
    return replace(trace, intensity=signal, channel=time, warnings=tuple(warnings))


def _points_down(signal: Floats) -> bool:
    """Counts are never negative, so a dip in them is no pulse."""
    if len(signal) < FEWEST_ROWS or signal.min() >= 0:
        return False
    excess = signal - np.median(signal)
    noise = 1.48 * np.median(np.abs(excess)) or np.abs(excess).mean()
    down, up = (np.square(side[side > _PULSE * noise]).sum() for side in (-excess, excess))
    return bool(down > _DOMINANT * up)


def _even_clock(time: Floats, signal: Floats) -> Floats | None:
    """Evenly spaced times, if these are uneven only because of their printed digits."""
    if len(time) < FEWEST_ROWS or time[-1] <= time[0]:
        return None
    are_counts = signal.min() >= 0 and (signal == signal.round()).all()  # may omit their zeros
    if (np.diff(time) > 0).all() and (are_counts or is_evenly_spaced(time)):
        return None
    # `Rounding` counts a limited number of decimals, which seconds would exceed.
    unit = 10 ** np.floor(np.log10(np.abs(time).max()))
    quantum = Rounding(time / unit).quantum(np.abs(time[[0, -1]]) / unit).max() * unit
    row = np.linspace(-1, 1, len(time))
    clock: Floats = time.mean() + row * (row @ time) / (row @ row)
    return clock if np.abs(clock - time).max() <= 0.6 * quantum < np.ptp(clock) / 10 else None
