"""Say what sorted rows are: a whole profile, a profile with holes, or a list of peaks.

Rows are a profile if they are evenly spaced, if their signal lies in adjacent channels of a grid,
or if their intensities trace a curve. Isotope clusters, nominal masses and short polymer series are
peaks although they are evenly spaced.
"""

from dataclasses import dataclass

import numpy as np

from tofpeak.formats.grid import evidence
from tofpeak.formats.grid.holes import irregular_steps
from tofpeak.formats.grid.lattice import Lattice, dense_run_lattice, find_lattices
from tofpeak.formats.grid.rounding import Rounding, unrounded
from tofpeak.types.base import Floats

_NOTICEABLE_ROUNDING = 0.1  # of a channel
_HIGHEST_MZ = 1e12
_TIES_BY_ROUNDING = 20  # fewer repeated m/z are an accident, and are merged


@dataclass(frozen=True, eq=False)
class Survey:
    centroided: bool = False
    steps: Floats | None = None
    """Channels from each row to the next, or None if every row is next to the last."""
    axis: Floats | None = None
    """The axis with its rounding taken out, or None if it serves as it is."""
    doubtful: bool = False
    """Whether the rows look like the opposite of what they were declared to be."""


def survey(axis: Floats, intensity: Floats, *, is_mz: bool, profile: bool) -> Survey:
    """Survey rows whose axis rises strictly. `profile` rules out a list of peaks."""
    if len(axis) < 3:
        return Survey(centroided=not profile and bool(intensity.any()))
    if not profile and is_mz and evidence.is_series_of_peaks(axis, intensity):
        return Survey(centroided=bool(intensity.any()))
    rounding = Rounding(axis)
    if evidence.is_evenly_spaced(axis):
        return Survey(axis=_smooth_if_coarse(axis, rounding) if is_mz else None)
    if is_mz and (smooth := _whole_but_rounded(axis, intensity, rounding)) is not None:
        return Survey(axis=smooth)
    if lattice := _lattice(axis, intensity, rounding, is_mz=is_mz, profile=profile):
        return _on_lattice(lattice, axis)
    if not intensity.any() or evidence.is_irregular_profile(axis, intensity):
        return Survey(steps=irregular_steps(axis, intensity))
    return Survey(centroided=not profile, doubtful=profile and len(axis) >= evidence.FEWEST_ROWS)


def survey_centroids(axis: Floats, intensity: Floats) -> Survey:
    """Rows that were declared to be centroids are believed, but some writers say so by default."""
    curve = (
        len(axis) >= 500
        and evidence.is_evenly_spaced(axis)
        and evidence.smoothness(intensity) > 0.8
    )
    return Survey(centroided=True, doubtful=curve)


@np.errstate(all="ignore")
def belies_profile(mz: Floats, intensity: Floats) -> bool:
    """Whether rows that a file calls a profile are plainly peaks. Some writers always say so."""
    if not 0 < len(mz) == len(intensity) or not (np.isfinite(intensity) & (intensity > 0)).all():
        return False
    if not (mz[0] > 0 and mz[-1] < _HIGHEST_MZ and (mz[1:] > mz[:-1]).all()):
        return False
    found = survey(mz, intensity, is_mz=True, profile=False)
    return found.centroided and not evidence.are_single_ions(intensity)


def survey_ties(mz: Floats, intensity: Floats) -> Survey | None:
    """Survey a profile whose m/z repeat because they were rounded. None if that is not why."""
    tied = mz[1:] == mz[:-1]
    if np.count_nonzero(tied) < _TIES_BY_ROUNDING or mz[0] == mz[-1]:
        return None
    rounding = Rounding(mz)
    if (smooth := _whole_but_rounded(mz, intensity, rounding)) is not None:
        return Survey(axis=smooth)
    lattice = _lattice(mz, intensity, rounding, is_mz=True, profile=False)
    if lattice and np.mean(np.diff(lattice.axis)[tied] > 0) > 0.9:
        near = np.abs(lattice.axis - mz) <= 2 * rounding.quantum(mz)
        return _on_lattice(lattice, mz) if np.mean(near) > 0.99 else None
    return None


def _on_lattice(lattice: Lattice, axis: Floats) -> Survey:
    return Survey(steps=lattice.steps, axis=None if lattice.axis is axis else lattice.axis)


def _smooth_if_coarse(mz: Floats, rounding: Rounding) -> Floats | None:
    middle = mz[len(mz) // 2 - 1 : len(mz) // 2 + 1]
    if rounding.quantum(middle)[0] < _NOTICEABLE_ROUNDING * np.ptp(middle):
        return None
    smooth = unrounded(mz, rounding.quantum(mz))
    return None if smooth is None or np.allclose(smooth, mz, rtol=1e-7, atol=1e-9) else smooth


def _whole_but_rounded(mz: Floats, intensity: Floats, rounding: Rounding) -> Floats | None:
    quantum = rounding.quantum(mz)
    if not evidence.is_evenly_spaced(mz, quantum):
        return None
    steps = (np.diff(mz) / quantum[1:]).round()
    holed = evidence.inside_peaks(intensity) & (steps > 1)
    if steps.min() == 1 and np.mean(steps == 1) > 0.8 and holed.sum() < 3:
        return None  # even bins of the last printed digit, a few of them empty
    return unrounded(mz, quantum)


def _lattice(
    axis: Floats, intensity: Floats, rounding: Rounding, *, is_mz: bool, profile: bool
) -> Lattice | None:
    ions = evidence.are_single_ions(intensity)
    numbered = not is_mz and rounding.place == 1 and bool((axis == axis.round()).all())
    tied = bool((axis[1:] == axis[:-1]).any())
    for lattice in find_lattices(axis, rounding, is_mz=is_mz, ions=ions):
        if tied and lattice.axis is axis:
            continue
        if profile and not evidence.has_holes_in_peaks(lattice.steps, intensity):
            return lattice
        if evidence.is_profile_on(lattice.steps, intensity):
            return lattice
    if numbered and (ions or profile):
        gaps = np.diff(axis)
        steps = gaps / np.gcd.reduce(gaps.astype(np.int64))
        fits = evidence.is_profile_on(steps, intensity)
        return Lattice(steps, axis) if fits or (profile and (steps == 1).any()) else None
    return _coarse_lattice(axis, intensity, rounding) if is_mz else None


def _coarse_lattice(mz: Floats, intensity: Floats, rounding: Rounding) -> Lattice | None:
    gaps = np.diff(mz)
    coarse = np.mean(gaps < 3.5 * rounding.quantum(mz)[1:]) > 0.1
    lattice = dense_run_lattice(mz, rounding) if coarse else None
    if lattice is None or evidence.smoothness(intensity) < 0.8:
        return None
    if not evidence.is_profile_on(lattice.steps, intensity):
        return None
    # This grid is only as good as its channel width, and may slip by one within a peak.
    slipped = evidence.inside_peaks(intensity) & (lattice.steps == 2)
    return Lattice(np.where(slipped, 1, lattice.steps), lattice.axis)
