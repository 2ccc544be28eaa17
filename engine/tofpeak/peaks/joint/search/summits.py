"""The summits of the raw record, at every scale, found before there is any model of it.

A summit is a maximum with a dip on each side. A line shape falls steadily from its apex and the
background is smooth, so nothing but a peak can make one: summits give the first widths, and the
finished fit must have a peak on each of them.
"""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import inline_kernel, kernel, lean_kernel
from tofpeak.numerics.lanes import LANES
from tofpeak.numerics.robust import core_variance, weighted_quantile
from tofpeak.numerics.rows import joined, ordered_by, rows_where
from tofpeak.signal_model.record import Record
from tofpeak.types.base import Bools, Floats

# A summit's row. It was seen in sums of SCALE channels. HEIGHT is its mean rise over the two dips,
# and PROMINENCE that over the shallower one, which is SCORE standard deviations.
APEX, WIDTH, HEIGHT, PROMINENCE, SCORE, SCALE = range(6)

LARGEST_SCALE = 512
NARROWEST, WIDEST = 2.55, 7.0  # in sums; other summits are left to the scales on either side
FULLY_SEEN = 4.5  # in sums: the widest bump of noise that its measure takes in whole
REACH = 12  # sums on each side within which the dips are looked for
SMOOTHING = 3.2  # what the weights 1, 2, 1 add to the square of a FWHM, in sums
SMOOTHED_VARIANCE = 3 / 8  # and what they leave of the variance of independent sums
LEAST_DIP = 0.1  # of the deeper side: a shallower notch is ripple on a larger feature
DISPLACES = 6.0  # the score from which a sharp summit makes any under it a pedestal
BLOCK, MOST_BLOCKS = 96, 80  # second differences that give one local noise level, and such levels


@kernel
def find_summits(record: Record, ion_size: float, least_score: float) -> Floats:
    """In order of apex. The noise is that of counting ions of this size, or for 0 is measured."""
    # Single channels are half of the work, and counted ions need them only for narrow peaks.
    scale = 2 if ion_size and record.tallest_width > WIDEST else 1
    found, work = np.empty((0, 6)), np.empty(record.channels // scale)
    gains = np.ones(min(max(record.channels // (2 * BLOCK), 1), MOST_BLOCKS))
    while scale <= min(LARGEST_SCALE, record.channels // 8):
        series = _smooth(record.running_sum, scale, 0.0 if ion_size else record.lowest, work)
        if ion_size:
            safe = np.full(1, SMOOTHED_VARIANCE * ion_size / scale)
        else:
            gains, safe = _local_gains(series, gains)
        more = _scan(series, safe, scale, least_score, record.least_variance, not ion_size)
        found, scale = joined(found, more), 2 * scale
    return ordered_by(found, APEX)


@kernel
def sharpest_views(summits: Floats) -> Floats:
    return rows_where(summits, _is_sharpest_view(summits))


@kernel
def _smooth(running_sum: Floats, scale: int, zero: float, work: Floats) -> Floats:
    """The mean above `zero` in three sums weighted 1, 2, 1, from the second sum on."""
    series, unit = work[: (len(running_sum) - 1) // scale - 2], 0.25 / scale
    whole = len(series) - len(series) % LANES if scale == 1 else 0
    for n in range(0, whole, LANES):
        wide = lanes.load(running_sum, n + 3) - lanes.load(running_sum, n)
        narrow = lanes.load(running_sum, n + 2) - lanes.load(running_sum, n + 1)
        means = (wide + narrow) * unit - zero
        lanes.store(series, n, lanes.larger(means, 0.0))
    for n in range(whole, len(series)):
        outer = running_sum[(n + 3) * scale] - running_sum[n * scale]
        inner = running_sum[(n + 2) * scale] - running_sum[(n + 1) * scale]
        series[n] = max((outer + inner) * unit - zero, 0.0)
    return series


@kernel
def _local_gains(series: Floats, finer: Floats) -> tuple[Floats, Floats]:
    """Variance over level in equal parts of the series; and the same, kept from chance dips.

    A coarse scale has too few sums for every part, so what is measured is its ratio to `finer`.
    """
    places, parts = len(series) - 6, len(finer)
    blocks = min(max(places // (2 * BLOCK), 1), parts)
    gains, squares = np.empty(parts), np.empty(2 * BLOCK)
    for block in range(blocks):
        first, end = block * parts // blocks, (block + 1) * parts // blocks
        count, empty, n, stop = 0, 0, first * places // parts, end * places // parts
        step = max((stop - n) // BLOCK, 1)
        while n < stop and count < len(squares):
            outer, centre = series[n] + series[n + 6], series[n + 3]
            if abs(2 * centre - outer) > 1e-7 * centre:  # a stretch that was filled in has no noise
                expected = (outer + 4 * centre) * finer[int(n * (parts / places))]
                squares[count], count = (2 * centre - outer) ** 2 / expected, count + 1
                empty += min(series[n], centre, series[n + 6]) == 0
                n += step - 1
            n += 1
        ratio = core_variance(squares[:count], 2 * empty > count) if count else 1.0
        # A part may be far quieter than its block, but one that is far louder is full of peaks.
        usual = weighted_quantile(finer[first:end], np.ones(end - first), 0.5)
        for part in range(first, end):
            gains[part] = min(finer[part], 2 * usual) * ratio
    safe = np.empty(parts)
    for part in range(parts):
        before, after = (
            gains[abs(part - 1) % parts],
            gains[max(min(part + 1, 2 * parts - 3 - part), 0)],
        )
        safe[part] = max(gains[part], min(before, after))
    return gains, safe


@kernel
def _scan(
    series: Floats,
    gains: Floats,
    scale: int,
    least_score: float,
    least_variance: float,
    is_measured: bool,
) -> Floats:
    rows, count, last = np.empty((len(series) // 16 + 4, 6)), 0, len(series) - 1
    for block in range(len(gains)):
        gain, stop = gains[block], (block + 1) * last // len(gains)
        for first in range(max(block * last // len(gains), 1), stop, LANES):
            if 4 <= first < last - 7 and not _any_rises(series, first, least_score**2 * gain):
                continue
            for top in range(first, min(first + LANES, stop)):
                if series[top - 1] < series[top] >= series[top + 1] and count < len(rows):
                    _measure(series, top, gain, least_variance, is_measured, scale, rows[count])
                    count += rows[count, SCORE] >= least_score
    return rows[:count]


@inline_kernel
def _any_rises(series: Floats, first: int, bar: float) -> bool:
    """A quick test of four places, which every summit of the wanted score passes."""
    summits = lanes.load(series, first)
    near = lanes.load(series, first - 2) + lanes.load(series, first + 2)
    far = lanes.load(series, first - 4) + lanes.load(series, first + 4)
    rise = summits - 0.5 * lanes.smaller(near, far)
    spare = 0.08 * bar * summits - lanes.if_above(rise, 0.0, rise * rise, 0.0)
    return bool(lanes.count_below(spare, 0.0))


@lean_kernel
def _measure(
    series: Floats,
    top: int,
    gain: float,
    least_variance: float,
    is_measured: bool,
    scale: int,
    row: Floats,
) -> None:
    """Fill in a maximum's row, with a score of 0 if it is no summit at this scale."""
    summit = series[top]
    before, reach_before = _descend(series, top, -1, gain)
    after, reach_after = _descend(series, top, 1, gain)
    prominence, width = min(before, after), reach_before + reach_after
    row[SCORE] = 0.0
    is_sampled = width > NARROWEST or scale <= (1 if is_measured else 2)
    if width > WIDEST or not is_sampled or prominence <= LEAST_DIP * max(before, after):
        return
    slope, bend = series[top + 1] - series[top - 1], series[top + 1] + series[top - 1] - 2 * summit
    sharp = math.sqrt(max(width**2 - SMOOTHING, 0.2 * width**2))
    row[APEX] = (top - 0.5 * slope / bend + 1.5) * scale - 0.5
    row[WIDTH], row[HEIGHT] = sharp * scale, 0.5 * (before + after) * width / sharp
    row[PROMINENCE], row[SCALE] = prominence, scale
    row[SCORE] = prominence / math.sqrt(gain * (summit - 0.75 * prominence) + least_variance)
    if is_measured:  # smoothed noise makes wide bumps that differences three sums apart understate
        row[SCORE] /= max(width / FULLY_SEEN, 1.0)


@inline_kernel
def _descend(series: Floats, top: int, side: int, gain: float) -> tuple[float, float]:
    """The depth of the dip on one side, and the distance to half of that depth."""
    summit = valley = series[top]
    for n in range(1, min(REACH, top if side < 0 else len(series) - 1 - top) + 1):
        level = series[top + side * n]
        climb = level - valley
        is_next_summit = climb > LEAST_DIP * (summit - valley) and climb**2 > 25 * gain * level
        if level > summit or is_next_summit:
            break
        valley = min(valley, level)
    if valley == summit:
        return 0.0, 0.0
    half, n = 0.5 * (summit + valley), 1
    while series[top + side * n] > half:
        n += 1
    above, below = series[top + side * (n - 1)], series[top + side * n]
    return summit - valley, n - (half - below) / max(above - below, 1e-300)


@kernel
def _is_sharpest_view(summits: Floats) -> Bools:
    """A summit with a sharper one on it is that one seen blurred, or its pedestal.

    One that is hardly sharper is the same summit, and the clearer view of it stays. One that is
    far lower is ripple, or a small neighbour, and displaces nothing.
    """
    keep, scale = np.zeros(len(summits), np.bool_), 1
    while scale <= LARGEST_SCALE:
        for n in range(len(summits)):
            if summits[n, SCALE] == scale:
                _weigh_against_sharper(summits, n, keep)
        scale *= 2
    return keep


@lean_kernel
def _weigh_against_sharper(summits: Floats, n: int, keep: Bools) -> None:
    broad, same = summits[n], -1
    for side in (-1, 1):
        other = n + side
        while 0 <= other < len(summits):
            sharp = summits[other]
            distance = abs(sharp[APEX] - broad[APEX])
            if distance > 0.6 * broad[WIDTH]:
                break
            is_telling = sharp[SCORE] > min(broad[SCORE] * 0.6, DISPLACES)
            if keep[other] and is_telling and sharp[HEIGHT] > 2 * LEAST_DIP * broad[HEIGHT]:
                is_same = sharp[WIDTH] > 0.7 * broad[WIDTH] and distance < 0.2 * broad[WIDTH]
                if not is_same or same >= 0 or sharp[SCORE] > broad[SCORE]:
                    return
                same = other
            other += side
    keep[n] = True
    if same >= 0:
        keep[same] = False
