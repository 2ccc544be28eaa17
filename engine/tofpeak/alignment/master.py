"""The master list: the bins of the aligned cohort that are frequent enough."""

from collections.abc import Sequence

import numpy as np

from tofpeak.alignment.binning import Bins, Pool, bin_peaks
from tofpeak.alignment.scale import Scale, ppm_scale
from tofpeak.alignment.times import TimedPeaks, position_slope, to_position, to_time
from tofpeak.alignment.warping.consensus import pooled_prominence, warped_pool
from tofpeak.alignment.warping.warps import Warper
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.studies.peak_table import Axis, MasterList, Shoulders

LANDMARK_SHARE = 0.2  # of the spectra that show a master peak; it may be bright in one class only
MEDIAN_ERROR = 1.2533  # the standard error of a median over that of a mean
NARROWEST_GUESS_PPM = 10.0  # below this, rounding in exported lists would split peaks


def build_master(
    spectra: Sequence[TimedPeaks],
    warps: dict[int, Floats],
    warper: Warper,
    scale: Scale,
    axis: Axis,
    groups: Ints,
    min_frequency: float,
) -> MasterList:
    """Spectra without a warp count as they lie. Frequency counts within each of the `groups`."""
    every = {index: warps.get(index, np.zeros(3)) for index in range(len(spectra))}
    pool = warped_pool(spectra, every, warper)
    needed = np.ceil(min_frequency * np.bincount(groups) - 1e-9).astype(np.int64)
    needed = np.maximum(needed, min(2, len(spectra)) if min_frequency > 0 else 1)
    bins, column = bin_peaks(pool, scale, int(needed.min()))
    kept = _frequent(column, np.repeat(groups, np.diff(pool.starts)), needed, len(bins))
    if not kept.any():
        raise InputError(
            f"No peak is found in {min_frequency:.0%} of the spectra, and in two at least. "
            "Lower `min_frequency`, or raise `tolerance_ppm`; or `max_drift_ppm`, if their "
            "calibrations differ."
        )
    bins = bins.only(kept)
    column = pool.columns(bins.time, bins.width)
    count, slope = (
        np.bincount(column + 1, minlength=len(bins) + 1)[1:],
        position_slope(bins.time, axis),
    )
    fwhm = _mean(column, np.concatenate([peaks.width for peaks in spectra]), len(bins))
    return MasterList(
        position=to_position(bins.time, axis),
        position_sigma=np.sqrt(bins.variance) * slope,
        drift_sigma=_drift_sigma(bins.time, np.array(list(warps.values())), warper) * slope,
        scatter=np.sqrt(bins.excess_variance) * slope,
        width=bins.width * slope,
        fwhm=fwhm * slope,
        count=count,
        found=count,
        prominence=_prominence(pool, spectra, column, len(bins)),
        typical_share=np.full(len(bins), np.nan),
        shoulders=Shoulders.none(len(bins)),
    )


def bins_of(master: MasterList, axis: Axis) -> Bins:
    time = to_time(master.position, axis)
    slope = position_slope(time, axis)
    sigma, scatter = master.position_sigma / slope, master.scatter / slope
    return Bins(time, sigma**2, scatter**2, master.width / slope)


def tightened_scale(
    spectra: Sequence[TimedPeaks], warps: dict[int, Floats], warper: Warper
) -> Scale:
    """For lists without widths: three times the distance that nine aligned peaks in ten keep."""
    if len(warps) < 2:
        return warper.scale
    pool = warped_pool(spectra, warps, warper)
    bins, column = bin_peaks(pool, warper.scale, 2)
    if len(bins) == 0:
        return warper.scale
    centre = bins.time[column[column >= 0]]
    distance = np.quantile(np.abs(pool.time[column >= 0] - centre) / np.maximum(centre, 1e-9), 0.9)
    # A few spectra lie closer to their own mean than to the truth.
    ppm = max(3 * 2e6 * float(distance) * len(warps) / (len(warps) - 1), NARROWEST_GUESS_PPM)
    tighter = ppm_scale(spectra, ppm)
    return tighter if tighter.width[-1] < warper.scale.width[-1] else warper.scale


def _frequent(column: Ints, group: Ints, needed: Ints, bins: int) -> Bools:
    pairs, counts = np.unique((column * len(needed) + group)[column >= 0], return_counts=True)
    return np.isin(np.arange(bins), pairs[counts >= needed[pairs % len(needed)]] // len(needed))


def _mean(column: Ints, values: Floats, bins: int) -> Floats:
    known = (column >= 0) & np.isfinite(values)
    count = np.bincount(column[known], minlength=bins)
    return np.bincount(column[known], values[known], bins) / np.where(count > 0, count, np.nan)


def _prominence(pool: Pool, members: Sequence[TimedPeaks], column: Ints, bins: int) -> Floats:
    """0 for a master peak that is seldom a landmark."""
    marks = np.zeros(len(pool.time))
    for start, peaks in zip(pool.starts, members, strict=False):
        marks[start + peaks.landmarks] = peaks.prominence
    often = _mean(column, np.sign(marks), bins) >= LANDMARK_SHARE
    return often * pooled_prominence(column[marks > 0], marks[marks > 0], bins)


def _drift_sigma(time: Floats, warps: Floats, warper: Warper) -> Floats:
    """The standard error of the cohort's median calibration, from the spread of its warps."""
    if len(warps) < 2 or warper.terms == 0:
        return np.full(len(time), np.nan)
    powers = np.array([warper.move(term, time) for term in np.eye(3)])
    variance = np.einsum("ij,ik,kj->j", powers, np.cov(warps.T), powers)
    sigma: Floats = MEDIAN_ERROR * np.sqrt(variance.clip(0) / len(warps))
    return sigma
