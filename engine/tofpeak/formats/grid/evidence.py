"""What the spacing and the intensities of the rows say: a profile, or a list of peaks."""

import numpy as np

from tofpeak.formats.grid.rounding import spread
from tofpeak.types.base import Bools, Floats

_ISOTOPE_SPACING = 1.003  # Da; nominal masses are within the tolerance of it too
_BLOCK = 2**14  # rows that stay in the processor's cache
FEWEST_ROWS = 20  # to judge intensities by
_FEW_ROWS, _WIDE_GAP = 100, 5.0  # no profile is so short and so many Da from row to row
_STRONG = 10  # times the smallest intensity: too much to have an empty channel next to it


def is_evenly_spaced(axis: Floats, quantum: Floats | None = None) -> bool:
    """Whether no gap stands out from its neighbours, as one that spans a missing row would.

    `quantum` is the rounding of each value, which can lengthen a gap and shorten its neighbours.
    """
    if len(axis) < 3:
        return True
    slack = np.broadcast_to(0.0, len(axis)) if quantum is None else 2 * quantum
    first, last = np.diff(axis[:3]), np.diff(axis[-3:])
    if first[0] > 1.5 * first[1] + slack[1] or last[1] > 1.5 * last[0] + slack[-1]:
        return False
    for start in range(0, len(axis), _BLOCK):
        gaps = np.diff(axis[start : start + _BLOCK + 3])
        # Two holes in a row stand 4/3 above the mean of their neighbours.
        most = 0.625 * (gaps[:-2] + gaps[2:]) + slack[start + 2 : start + len(gaps)]
        if (gaps[1:-1] > most).any():
            return False
    return True


def are_single_ions(intensity: Floats) -> bool:
    """Whether most rows hold one ion: the smallest intensity, give or take a correction."""
    present = spread(intensity[intensity > 0], 4096)
    if len(present) < 10 or (present.min() >= 2 and len(np.unique(present)) < 4):
        return False
    return bool(np.mean(present < 1.2 * present.min()) > 0.5)


def is_series_of_peaks(mz: Floats, intensity: Floats) -> bool:
    """Whether rows that look like a grid are isotopes, nominal masses or a polymer's repeats."""
    gaps = np.diff(mz) if len(mz) < 50_000 else np.zeros(1)
    step = float(np.quantile(gaps, 0.25))
    if len(mz) < _FEW_ROWS and step > _WIDE_GAP:
        return True
    charge = round(_ISOTOPE_SPACING / step) if step > 0.3 else 0
    if not charge or abs(step * charge - _ISOTOPE_SPACING) > 0.07 or are_single_ions(intensity):
        return False
    close = gaps < 1.5 * step
    if np.mean(np.abs(gaps[close] * charge - _ISOTOPE_SPACING) < 0.08) < 0.7:
        return False
    binned = np.allclose(gaps * charge, (gaps * charge).round(), rtol=0, atol=5e-4)
    if len(mz) < FEWEST_ROWS:
        return not (binned and close.all() and float(mz[0] * 2 * charge).is_integer())
    if charge == 1 and smoothness(intensity) < 0.6 and _has_outstanding_rows(intensity):
        return bool(np.median(mz) < 1500 or not binned)  # above, a peak is wider than its bin
    in_clusters = np.mean(~close) > 1 / 15
    return bool(in_clusters and (not binned or (charge == 1 and np.median(mz) < 1000)))


def is_profile_on(steps: Floats, intensity: Floats) -> bool:
    """Whether the signal lies in adjacent channels of a grid, as it does in a profile.

    Peak tops lie on the instrument's grid too, but never side by side.
    """
    adjacent = steps == 1
    if are_single_ions(intensity):
        could_be = adjacent.any() or not _has_outstanding_rows(intensity)
        return bool(could_be) and not has_holes_in_peaks(steps, intensity)
    has_neighbour = np.r_[adjacent, False] | np.r_[False, adjacent]
    weight = np.abs(intensity)
    shared = weight[has_neighbour].sum() >= 0.5 * weight.sum()
    return bool(adjacent.sum() >= 2 and shared) and not has_holes_in_peaks(steps, intensity)


def has_holes_in_peaks(steps: Floats, intensity: Floats) -> bool:
    """Whether a grid is too fine: it would put empty channels all through the strong peaks."""
    inside = inside_peaks(intensity)
    holes = np.count_nonzero(inside & (steps > 1) & (steps <= 4))
    return bool(holes >= 3 and holes > 0.2 * np.count_nonzero(inside & (steps == 1)))


def inside_peaks(intensity: Floats, times: float = _STRONG) -> Bools:
    """The gaps that have a strong row on both sides."""
    present = intensity[intensity > 0]
    strong: Bools = intensity > max(
        times * present.min(initial=np.inf), 0.01 * present.max(initial=0)
    )
    return strong[1:] & strong[:-1]


def is_irregular_profile(axis: Floats, intensity: Floats) -> bool:
    """Whether rows that lie on no grid still trace a curve."""
    if len(axis) < FEWEST_ROWS:
        return False
    gaps = np.diff(axis)
    change = np.maximum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:])
    # The tops of the noise on wide peaks trace a curve too, but in ragged clusters.
    ragged_clusters = np.mean(change < 1.25) < 0.6 and gaps.max() > 30 * np.median(gaps)
    if np.mean(intensity < 0) > 0.05 or (smoothness(intensity) > 0.8 and not ragged_clusters):
        return True
    # Noise has no curve to trace, but its rows come steadily and none stands out.
    steady = np.mean(change < 3) > 0.8
    empty = np.mean(intensity == 0) > 0.2
    return bool(len(axis) >= 500 and steady and (empty or not _has_outstanding_rows(intensity)))


def smoothness(intensity: Floats) -> float:
    """The lag-1 autocorrelation: near 1 where peaks span several rows, near 0 for a peak list."""
    excess = intensity - np.median(spread(intensity))
    excess /= max(np.abs(excess).max(), 1e-300)
    power = float(excess @ excess)
    return float(excess[1:] @ excess[:-1]) / power if power else 0.0


def _has_outstanding_rows(intensity: Floats) -> bool:
    present = intensity[intensity > 0]
    return len(present) > 0 and bool(present.max() > 15 * np.median(present))
