"""The spectrum cut into stretches whose peaks can be split without regard to the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import LineShape

_TAIL = 5e-4  # the share of a peak's area left outside its reach on each side
_LOOSE = 0.005  # neighbours are cut apart if under this share of the weaker one crosses over
_MOST_PEAKS = 6  # longer chains are cut at loose links 3 or more from an end, to bound the work
_CORE, _FLANK = 1.5, 4.0  # in FWHM from an apex: the peak, and the baseline beyond that
_BINS_PER_FWHM = 5  # finer bins tell overlapping peaks apart no better
_GUEST = 0.002  # a peak from outside takes part in a segment that holds this share of it


@dataclass(frozen=True, eq=False)
class Segment:
    """Channels, the peaks in them, and what the total spectrum's model puts in each channel.

    `expected` is [channel, peak], `outline` the same with every apex at 1, and `rest` holds the
    `background` and the far tails of all other peaks. `fwhm` is the least width in array places.
    Peaks that are not its `own` reach into it from other segments.
    """

    window: slice
    channel: Floats
    peaks: Ints
    own: Bools
    area: Floats
    expected: Floats
    outline: Floats
    background: Floats
    rest: Floats
    fwhm: float

    def bin_edges(self, most: int | None = None) -> Ints:
        channels = len(self.channel)
        step = max(int(self.fwhm / _BINS_PER_FWHM), -(-channels // (most or channels)))
        return np.append(np.arange(0, channels, step), channels)


class Split(NamedTuple):
    """What a segment gives its peaks: `values` and their `variances`, as [voxel, peak]."""

    peaks: Ints
    voxels: Ints
    values: Floats
    variances: Floats


class SpectrumModel:
    """A peak list's line shapes, integrated over the channels of an axis."""

    def __init__(self, peaks: PeakList, channel: Floats) -> None:
        shape = peaks.report.line_shape or _gaussian()
        integrals = [shape.running_integral(own) for own in shape.densities(peaks.channel)]
        self._offset = integrals[0][0]
        self._cumulative = [integral / integral[-1] for _, integral in integrals]
        self._peaks, self._channel = peaks, channel
        middles = (channel[1:] + channel[:-1]) / 2
        self._edges = np.r_[2 * channel[0] - middles[0], middles, 2 * channel[-1] - middles[-1]]
        reach = [np.interp([_TAIL, 1 - _TAIL], own, self._offset) for own in self._cumulative]
        ends = peaks.channel + np.reshape(reach, (-1, 2)).T * peaks.fwhm_channels
        self._first = (np.searchsorted(self._edges, ends[0], "right") - 1).clip(0, len(channel) - 1)
        self._stop = np.searchsorted(self._edges, ends[1]).clip(self._first + 1, len(channel))
        self._apex = np.searchsorted(middles, peaks.channel)
        self._background = peaks.background.at(channel) if peaks.background else 0 * channel
        self._total = self._background.copy()
        for peak, span in enumerate(map(slice, self._first, self._stop)):
            self._total[span] += peaks.area[peak] * self._shares(np.array([peak]), span)[:, 0]

    def segments(self) -> Iterator[Segment]:
        valleys, ties = self._links()
        bounds = np.r_[0, valleys, len(self._total)]
        for first, stop in pairwise(_cut_chains(ties)):
            start = max(self._first[first:].min(), bounds[first])
            end = min(self._stop[:stop].max(), bounds[stop])
            if start < end:
                yield self._segment(slice(int(start), int(end)), np.arange(first, stop))

    def with_flanks(self, segment: Segment) -> Segment:
        """The same peaks in a window that shows the baseline on both sides."""
        own = segment.peaks[segment.own]
        reach = (_CORE + _FLANK) * self._peaks.fwhm_channels[own]
        ends = (self._peaks.channel[own] - reach).min(), (self._peaks.channel[own] + reach).max()
        first, stop = np.searchsorted(self._channel, ends).tolist()
        return self._segment(slice(max(first - 1, 0), min(stop + 1, len(self._channel))), own)

    def _segment(self, window: slice, members: Ints) -> Segment:
        near = np.flatnonzero((self._first < window.stop) & (self._stop > window.start))
        inside = np.diff(self._below(near, self._edges[[window.start, window.stop]]), axis=0)[0]
        peaks = near[(inside > _GUEST) | np.isin(near, members)]
        shares, width = self._shares(peaks, window), self._peaks.fwhm_channels[peaks]
        expected = shares * self._peaks.area[peaks]
        step = np.diff(self._edges[window.start : window.stop + 1]).mean()
        apex = self._peaks.channel[peaks]
        top = np.diag(self._below(peaks, apex + step / 2) - self._below(peaks, apex - step / 2))
        return Segment(
            window=window,
            channel=self._channel[window],
            peaks=peaks,
            own=np.isin(peaks, members),
            area=self._peaks.area[peaks],
            expected=expected,
            outline=shares / top,
            background=self._background[window],
            rest=self._total[window] - expected.sum(axis=1),
            fwhm=width.min() / step,
        )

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
