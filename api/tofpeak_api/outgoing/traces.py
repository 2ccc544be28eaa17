"""A window of a spectrum with its fit, thinned for drawing."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from tofpeak.types.base import Floats, Ints, Record
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak_api.outgoing.replies import Reply


class TraceQuery(Record):
    mz_min: float | None = None
    mz_max: float | None = None
    channel_min: float | None = None
    channel_max: float | None = None
    points: int = Field(4000, ge=4, le=100_000)
    """The most points to return."""
    peak_list_id: str | None = None
    """The peak list whose fit to give; by default the latest."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for low, high in ((self.mz_min, self.mz_max), (self.channel_min, self.channel_max)):
            if low is not None and high is not None and low > high:
                raise ValueError("the window's minimum is above its maximum; swap them")
        return self


class Trace(Reply):
    """Arrays of one length. Each entry is a real point of the spectrum, never an average."""

    spectrum_id: str
    peak_list_id: str
    points_in_window: int
    """More than the arrays' length when they are thinned."""
    channel: list[float]
    mz: list[float] | None
    """Null on an uncalibrated axis."""
    intensity: list[float]
    fit: list[float]
    """The background plus all peaks. The residual is `intensity` − `fit`."""
    background: list[float]


def make_trace(
    spectrum: Spectrum, peaks: PeakList, query: TraceQuery, *, spectrum_id: str, peak_list_id: str
) -> Trace:
    start, stop = _window(spectrum, query)
    kept = start + _extremes(spectrum.intensity[start:stop], query.points)
    fit, background = _fitted_at(kept, spectrum, peaks)
    return Trace(
        spectrum_id=spectrum_id,
        peak_list_id=peak_list_id,
        points_in_window=stop - start,
        channel=spectrum.channel[kept].tolist(),
        mz=None if spectrum.mz is None else spectrum.mz[kept].tolist(),
        intensity=spectrum.intensity[kept].tolist(),
        fit=fit.tolist(),
        background=background.tolist(),
    )


def _fitted_at(kept: Ints, spectrum: Spectrum, peaks: PeakList) -> tuple[Floats, Floats]:
    """A point's fit is summed up to halfway to its neighbours, so they must be the real ones."""
    last = len(spectrum.channel) - 1
    near = np.unique(np.concatenate([[0, last], kept - 1, kept, kept + 1]).clip(0, last))
    fit, background = peaks.fitted(Spectrum(spectrum.intensity[near], spectrum.channel[near]))
    places = near.searchsorted(kept)
    return fit[places], background[places]


def _window(spectrum: Spectrum, query: TraceQuery) -> tuple[int, int]:
    start, stop = _span(spectrum.channel, query.channel_min, query.channel_max)
    if query.mz_min is not None or query.mz_max is not None:
        if spectrum.mz is None:
            raise InputError("This spectrum has no m/z axis. Use channel_min and channel_max.")
        first, last = _span(spectrum.mz, query.mz_min, query.mz_max)
        start, stop = max(start, first), min(stop, last)
    return start, max(start, stop)


def _span(axis: Floats, low: float | None, high: float | None) -> tuple[int, int]:
    start = 0 if low is None else int(axis.searchsorted(low))
    return start, len(axis) if high is None else int(axis.searchsorted(high, "right"))


def _extremes(values: Floats, most: int) -> Ints:
    """Where both ends and each bin's lowest and highest values are, so that no peak vanishes."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-len(values) // (most // 2 - 1))
    bins = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(len(bins)) * width
    ends = [0, len(values) - 1]
    return np.unique(np.concatenate([ends, starts + bins.argmin(1), starts + bins.argmax(1)]))
