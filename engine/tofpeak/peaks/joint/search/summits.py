"""A first look at every scale, to find the prominent peaks and measure their widths."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.signal_model.record import Record
from tofpeak.types.base import Bools, Floats, Ints

WIDEST_BOX = 512  # channels; anything broader than this is background
OUTSHONE = 3.0  # a narrow find this many times weaker than a broad one around it is its noise
APEX, WIDTH, HEIGHT, SCORE, STRENGTH = range(5)


class Survey(NamedTuple):
    apex: Floats
    width: Floats
    height: Floats
    score: Floats


def survey_peaks(
    record: Record, running_variance: Floats, dispersion: Callable[[int], float], least: float
) -> Survey:
    """Peaks that score `least` or more. `dispersion(box)` scales the variance of a box's sum."""
    # The smallest boxes cost the most, and find only peaks that are too narrow for the rest.
    smallest, running_sum = min(record.tallest_width / 3, 4, len(record) / 6), record.running_sum
    boxes = [
        box for n in range(10) if smallest <= (box := 2**n) <= min(WIDEST_BOX, len(record) // 3)
    ]
    finds = np.concatenate(
        [_scan(running_sum, running_variance, box, dispersion(box), least) for box in boxes]
    )
    finds = finds[np.argsort(finds[:, APEX], kind="stable")]
    finds = finds[_distinct(finds)]
    return Survey(*(np.ascontiguousarray(finds[:, i]) for i in (APEX, WIDTH, HEIGHT, SCORE)))


@kernel
def _scan(
    running_sum: Floats, running_variance: Floats, box: int, dispersion: float, least: float
) -> Floats:
    """Places where a box holds more than each box beside it, and a peak of about its width."""
    channels, stride = len(running_sum) - 1, max(box // 2, 1)
    finds, count = np.empty((channels // (2 * box) + 1, 5)), 0
    for start in _screen(running_sum, running_variance, box, stride, 0.5 * least**2 * dispersion):
        stop = start + box
        centre = running_sum[stop] - running_sum[start]
        before = running_sum[start] - running_sum[start - box]
        after = running_sum[stop + box] - running_sum[stop]
        rise = centre - 0.5 * (before + after)
        variance = running_variance[stop + box] - running_variance[start - box]
        if centre - max(before, after) < 0.4 * rise:  # a step, not a peak
            continue
        if _is_on_a_hump(running_sum, start, box, rise):
            continue
        apex, width, height = _measure(running_sum, start, box)
        if width > 1.3 * max(box, 1.5) or (box > 1 and width < 0.45 * box) or height <= 0:
            continue
        strength = rise / math.sqrt(box)
        if count and apex - finds[count - 1, APEX] < max(box, 1.5):
            if strength <= finds[count - 1, STRENGTH]:
                continue
            count -= 1
        finds[count, APEX], finds[count, WIDTH], finds[count, HEIGHT] = apex, width, height
        finds[count, SCORE] = rise / math.sqrt(0.5 * dispersion * variance)
        finds[count, STRENGTH] = strength
        count = min(count + 1, len(finds) - 1)
    return finds[:count]


@kernel
def _screen(
    running_sum: Floats, running_variance: Floats, box: int, stride: int, bar: float
) -> Ints:
    """The starts of the boxes whose rise, squared, is over `bar` times the three's variance."""
    places = (len(running_sum) - 1 - 3 * box) // stride + 1
    starts, count = np.empty(places, np.int64), 0
    one, two, three = np.uint64(box), np.uint64(2 * box), np.uint64(3 * box)
    for place in range(places):
        at = np.uint64(place * stride)
        rise = 1.5 * (running_sum[at + two] - running_sum[at + one])
        rise -= 0.5 * (running_sum[at + three] - running_sum[at])
        if rise * abs(rise) > bar * max(
            running_variance[at + three] - running_variance[at], 1e-300
        ):
            starts[count], count = at + one, count + 1
    return starts[:count]


@lean_kernel
def _is_on_a_hump(running_sum: Floats, start: int, box: int, rise: float) -> bool:
    """Doubling the box gives a parabola 8 times the rise, and a peak of its width less than 2."""
    first = start - 5 * box // 2
    if first < 0 or first + 6 * box >= len(running_sum):
        return False
    wider = 1.5 * (running_sum[first + 4 * box] - running_sum[first + 2 * box])
    return bool(wider - 0.5 * (running_sum[first + 6 * box] - running_sum[first]) > 3.5 * rise)


@lean_kernel
def _measure(running_sum: Floats, start: int, box: int) -> tuple[float, float, float]:
    """Centre, FWHM and height of the peak in a box, over the valleys beside it."""
    span, stride = max(box // 3, 1), max(box // 8, 1)
    last = len(running_sum) - 1 - span
    top, summit = start, -np.inf
    for at in range(start, min(start + box - span, last) + 1, stride):
        if running_sum[at + span] - running_sum[at] > summit:
            top, summit = at, running_sum[at + span] - running_sum[at]
    floor = 0.0
    for side in (-1, 1):
        valley = summit
        for n in range(1, 7):
            at = min(max(top + side * max(n * box // 3, n // 2 + 1), 0), last)
            valley = min(valley, running_sum[at + span] - running_sum[at])
        floor += 0.5 * valley
    half, apex, width = 0.5 * (summit + floor), top + 0.5 * (span - 1), 0.0
    for side in (-1, 1):
        at, level, reach = top, summit, 0.0
        while 0 <= at + side * stride <= last and reach < 2 * box + 2:
            at += side * stride
            lower = running_sum[at + span] - running_sum[at]
            if lower < half:
                reach += stride * (level - half) / (level - lower)
                break
            level, reach = lower, reach + stride
        apex, width = apex + 0.25 * side * reach, width + reach
    return apex, width, (summit - floor) / span


@kernel
def _distinct(finds: Floats) -> Bools:
    """Of finds that lie on each other keep the narrow one, unless the broad one outshines it."""
    keep = np.ones(len(finds), np.bool_)
    for broad_wins in (False, True):
        for broad in range(len(finds)):
            reach = finds[broad, WIDTH] * (1.0 if broad_wins else 0.6)
            for side in (-1, 1):
                other = broad + side
                while keep[broad] and 0 <= other < len(finds):
                    if abs(finds[other, APEX] - finds[broad, APEX]) > reach:
                        break
                    if keep[other] and finds[other, WIDTH] <= finds[broad, WIDTH]:
                        alike = finds[other, WIDTH] > 0.6 * finds[broad, WIDTH]
                        margin = 1.0 if alike else OUTSHONE
                        if finds[broad, STRENGTH] <= margin * finds[other, STRENGTH]:
                            keep[broad] = broad_wins
                        elif broad_wins:
                            keep[other] = False
                    other += side
    return keep
