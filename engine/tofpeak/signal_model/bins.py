"""The record summed into a few bins to each FWHM, which is all the detail that peaks hold."""

from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interval
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.width.law import WidthLaw, width_at
from tofpeak.types.base import Floats, Ints

BINS_PER_FWHM = 5  # the model is integrated over each bin, so this costs little precision


class Bins(NamedTuple):
    edges: Floats  # array positions: the first channel runs from −0.5 to 0.5
    sums: Floats
    weight: Floats  # 1, but 0 where the detector clipped and less than 1 where dead time struck


@kernel
def bin_by_width(record: Record, law: WidthLaw) -> Bins:
    return bin_at(record, _starts(record.channels, law))


@kernel
def bin_at(record: Record, starts: Ints) -> Bins:
    """The bins between these array positions."""
    edges, sums, weight = np.empty(len(starts)), np.empty(len(starts) - 1), np.ones(len(starts) - 1)
    running, running_variance = record.running_sum, record.running_variance
    edges[0] = starts[0] - 0.5
    for b in range(len(sums)):
        edges[b + 1] = starts[b + 1] - 0.5
        sums[b] = running[starts[b + 1]] - running[starts[b]]
    for b in range(len(sums) if len(running_variance) else 0):
        variance = running_variance[starts[b + 1]] - running_variance[starts[b]]
        weight[b] = sums[b] / variance if variance > 0 else 1.0
    for channel in record.clipped:
        if channel < starts[-1]:
            weight[interval(edges, float(channel))] = 0
    return Bins(edges, sums, weight)


@kernel
def _starts(channels: int, law: WidthLaw) -> Ints:
    starts = np.empty(channels + 1, np.int64)
    count = position = size = 0
    while position < channels:
        if count % 32 == 0:
            width = width_at(law, float(position))
            size = max(min(round(width / BINS_PER_FWHM), channels // 8), 1)
        starts[count] = position
        count, position = count + 1, position + size
    starts[count] = channels
    return starts[: count + 1]
