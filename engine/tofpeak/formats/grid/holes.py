"""Decide which gaps in a profile are runs of empty channels, and fill them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tofpeak.types.base import Bools, Floats, Ints

_FLANK = 8  # rows on each side of a hole that show the baseline and its noise
_CLEAR_OF_ZERO = 5  # typical row-to-row changes; counts that high are never zero by chance
_LONGEST_SEAM = 8  # channels
_COARSER_RUN = 16  # equal gaps in a row, which chance gives less than once in 10⁹
_IRREGULAR_HOLE = 25  # median gaps, which random spacing passes once in 3 · 10⁷


def writes_its_zeros(steps: Floats, intensity: Floats) -> bool:
    """Whether a file has left no zeros out, so its longer gaps are only an uneven axis.

    One that drops runs of zeros keeps the zeros beside a hole, or none at all.
    """
    holes, zero = steps > 1, intensity == 0
    if zero.sum() <= 10:
        return False
    seams = holes.sum() <= 2 and steps.max() <= _LONGEST_SEAM  # where a calibration's range ends
    return bool(seams or np.mean((zero[1:] | zero[:-1])[holes]) < 0.9)


def are_not_empty(steps: Floats, intensity: Floats) -> Bools:
    """The gaps that skip channels which cannot have been empty, so must not be filled."""
    return _in_coarser_stretch(steps) | _cut_from_baseline(steps, intensity)


def _in_coarser_stretch(steps: Floats) -> Bools:
    starts = np.flatnonzero(np.r_[True, steps[1:] != steps[:-1]])
    lengths = np.diff(np.r_[starts, len(steps)])
    coarser: Bools = np.repeat(lengths >= _COARSER_RUN, lengths) & (steps > 1)
    return coarser


def _cut_from_baseline(steps: Floats, intensity: Floats) -> Bools:
    holes, cut = np.flatnonzero(steps > 1), np.zeros(len(steps), bool)
    mostly_empty = len(holes) > 3 and steps.sum() > 2 * len(steps)
    if mostly_empty or len(intensity) < 2 * _FLANK:  # a threshold leaves high flanks too
        return cut
    lowest = intensity.min()
    # Among counts that reach zero, the lowest value is one ion, and so is many a step.
    if np.mean(np.minimum(np.abs(np.diff(intensity)), lowest)) < 0.35 * lowest and lowest > 3:
        return steps > 1
    first = np.clip(holes + 1 - _FLANK, 0, len(intensity) - 2 * _FLANK)
    flanks = sliding_window_view(intensity, 2 * _FLANK)[first]
    change = np.median(np.abs(np.diff(flanks, axis=1)), axis=1)
    cut[holes] = flanks.min(axis=1) > np.maximum(_CLEAR_OF_ZERO * change, 20 * max(lowest, 0))
    return cut


def irregular_steps(axis: Floats, intensity: Floats) -> Floats:
    """Steps for a profile on no grid: only a very long gap between weak rows is a hole."""
    gaps = np.diff(axis)
    blocks = np.array_split(gaps, max(1, len(gaps) // 64))
    usual = np.repeat([np.median(block) for block in blocks], [len(block) for block in blocks])
    weak = intensity <= max(0, 3 * intensity[intensity > 0].min(initial=np.inf))
    zero_flanked = (intensity[1:] == 0) & (intensity[:-1] == 0)
    hole = (gaps > _IRREGULAR_HOLE * usual) & (zero_flanked | (weak[1:] & weak[:-1]))
    return np.where(hole, (gaps / usual).round(), 1)


def fill_intensity(position: Ints, intensity: Floats) -> Floats:
    full = np.zeros(position[-1] + 1)
    full[position] = intensity
    return full


def fill_channel(position: Ints, channel: Floats) -> Floats:
    return np.interp(np.arange(position[-1] + 1), position, channel)


def fill_mz(position: Ints, mz: Floats) -> Floats:
    """Interpolate in whichever of m/z and √(m/z) is the more even. Given rows keep their m/z."""
    even_in_mz, even_in_root = (np.diff(u) / np.diff(position) for u in (mz, np.sqrt(mz)))
    if np.std(even_in_mz) * np.mean(even_in_root) < np.std(even_in_root) * np.mean(even_in_mz):
        return fill_channel(position, mz)
    full = fill_channel(position, np.sqrt(mz)) ** 2
    full[position] = mz
    return np.maximum.accumulate(full)
