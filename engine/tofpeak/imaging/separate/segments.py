"""The spectrum cut into stretches whose peaks can be split without regard to the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tofpeak.types.base import Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import LineShape

_TAIL = 5e-4  # the share of a peak's area left outside its reach on each side
_LOOSE = 0.005  # neighbours are cut apart if under this share of the weaker one crosses over
_MOST_PEAKS = (
    6  # longer chains are cut at loose links 3 or more from an end, to bound time and memory
)
_GUEST = 0.002  # a peak from outside takes part in a segment that holds this share of it


@dataclass(frozen=True, eq=False)
class Segment:
    """Channels, the peaks in them, and what the total spectrum's model puts in each channel.

    `expected` is [channel, peak], `outline` the same with every apex at 1, and `rest` holds the
    background and the far tails of all other peaks. `fwhm` is the least width in array places.
    """

    window: slice
    peaks: Ints
    expected: Floats
    outline: Floats
    rest: Floats
    fwhm: float


class SpectrumModel:
    """A peak list's line shapes, integrated over the channels of an axis."""

    def __init__(self, peaks: PeakList, channel: Floats) -> None:
        shape = peaks.report.line_shape or _gaussian()
        self._offset, density = np.array(shape.offset), shape.densities(peaks.channel)
        areas = np.diff(self._offset) * (density[:, 1:] + density[:, :-1])
        self._cumulative = np.pad(
            areas.cumsum(axis=1) / areas.sum(axis=1)[:, None], [(0, 0), (1, 0)]
        )
        self._peaks = peaks
        middles = (channel[1:] + channel[:-1]) / 2
        self._edges = np.r_[2 * channel[0] - middles[0], middles, 2 * channel[-1] - middles[-1]]
        reach = [np.interp([_TAIL, 1 - _TAIL], own, self._offset) for own in self._cumulative]
        ends = peaks.channel + np.reshape(reach, (-1, 2)).T * peaks.fwhm_channels
        self._first = (np.searchsorted(self._edges, ends[0], "right") - 1).clip(0, len(channel) - 1)
        self._stop = np.searchsorted(self._edges, ends[1]).clip(self._first + 1, len(channel))
        self._apex = np.searchsorted(middles, peaks.channel)
        self._total = peaks.background.at(channel).clip(0) if peaks.background else 0 * channel
        for peak, span in enumerate(map(slice, self._first, self._stop)):
            self._total[span] += peaks.area[peak] * self._shares(np.array([peak]), span)[:, 0]

    def segments(self) -> Iterator[Segment]:
        valleys, ties = self._links()
        bounds = np.r_[0, valleys, len(self._total)]
        for first, stop in pairwise(_cut_chains(ties)):
            start = max(self._first[first:].min(), bounds[first])
            end = min(self._stop[:stop].max(), bounds[stop])
            if start < end:
                yield self._segment(slice(int(start), int(end)), range(first, stop))

    def _segment(self, window: slice, members: range) -> Segment:
        near = np.flatnonzero((self._first < window.stop) & (self._stop > window.start))
        inside = np.diff(self._below(near, self._edges[[window.start, window.stop]]), axis=0)[0]
        peaks = near[(inside > _GUEST) | np.isin(near, members)]
        shares, width = self._shares(peaks, window), self._peaks.fwhm_channels[peaks]
        expected = shares * self._peaks.area[peaks]
        step = np.diff(self._edges[window.start : window.stop + 1]).mean()
        apex = self._peaks.channel[peaks]
        top = np.diag(self._below(peaks, apex + step / 2) - self._below(peaks, apex - step / 2))
        rest = (self._total[window] - expected.sum(axis=1)).clip(0)
        return Segment(window, peaks, expected, shares / top, rest, width.min() / step)

    def _links(self) -> tuple[Ints, Floats]:
        """Between neighbours: where to cut, and the share of the weaker that would cross over."""
        valleys, ties = [], []
        for left in range(len(self._peaks) - 1):
            pair = np.array([left, left + 1])
            places = np.arange(self._apex[left], self._apex[left + 1] + 1)
            below, area = self._below(pair, self._edges[places]), self._peaks.area[pair]
            crossing = area[0] * (1 - below[:, 0]) + area[1] * below[:, 1]
            lowest = places[crossing == crossing.min()]
            valleys.append(lowest[len(lowest) // 2])
            ties.append(crossing.min() / area.min())
        return np.array(valleys, np.int64), np.array(ties)

    def _shares(self, peaks: Ints, window: slice) -> Floats:
        return np.diff(self._below(peaks, self._edges[window.start : window.stop + 1]), axis=0)

    def _below(self, peaks: Ints, channel: Floats) -> Floats:
        """The share of each peak's area before each place, as [place, peak]."""
        offset = (channel[:, None] - self._peaks.channel[peaks]) / self._peaks.fwhm_channels[peaks]
        for column, peak in zip(offset.T, peaks, strict=True):
            column[:] = np.interp(column, self._offset, self._cumulative[peak])
        return np.asarray(offset)


def _cut_chains(ties: Floats) -> list[int]:
    """The first peak of each group, and last of all the number of peaks."""
    cuts = [0, *(np.flatnonzero(ties < _LOOSE) + 1).tolist(), len(ties) + 1]
    while long := [(a, b) for a, b in pairwise(cuts) if b - a > _MOST_PEAKS]:
        cuts = sorted(cuts + [a + 3 + int(ties[a + 2 : b - 3].argmin()) for a, b in long])
    return cuts


def _gaussian() -> LineShape:
    offset = np.linspace(-3, 3, 241)
    density = np.exp(-4 * np.log(2) * offset**2)
    return LineShape(name="gaussian", offset=offset.tolist(), density=density.tolist())
