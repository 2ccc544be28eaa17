"""Which peak, if any, is each of a caller's ions that the search for formulas does not cover."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from tofpeak.assignment.formulas.satellites import unseen_chance
from tofpeak.assignment.measured import Measured, ranges
from tofpeak.assignment.sought import Appearance
from tofpeak.types.base import Bools, Floats, Ints

AXIS_PPM, AXIS_FWHM = 30.0, 0.15  # the usual error of a file's own axis: both, in quadrature
BAD_AXIS, BAD_AXIS_FACTOR = 0.01, 8.0  # the share of axes that are so many times worse
SCATTER = 0.08  # in FWHM: how far one peak strays from the axis
OFFSETS = np.linspace(-20, 20, 161)  # of the axis, in its usual errors
MISFIT = 0.002  # the chance that an ion's first peak is taken for an isotope, or its charge misread
RATIO_ERROR = 0.25  # of isotope ratios that are read off without a fit


@dataclass(frozen=True, eq=False)
class Matches:
    """Pairs of an ion and a peak, with the probability that the one gives the other."""

    ion: Ints
    peak: Ints
    probability: Floats


def match_ions(
    peaks: Measured, ions: list[Appearance], peak_charge: Ints, is_isotope: Bools
) -> Matches:
    """All ions share one error of the axis, so several that agree on it support each other.

    A candidate has even odds of being present, or less if most of the others are absent.
    """
    mz = np.array([each.mz for each in ions])
    usual, fwhm = axis_sigma(peaks, mz), peaks.fwhm_at(mz)
    reach = OFFSETS[-1] * usual + fwhm
    ion, peak = ranges(*(np.searchsorted(peaks.mz, mz + side * reach) for side in (-1, 1)))
    if len(ion) == 0:
        return Matches(ion, peak, np.empty(0))
    misfit = np.array([each.is_first for each in ions])[ion] & is_isotope[peak]
    misfit |= (peak_charge[peak] != 0) & (
        peak_charge[peak] != np.array([each.charge for each in ions])[ion]
    )
    shift = OFFSETS * usual[ion, None]
    own = peaks.sigma[peak] ** 2 + (SCATTER * fwhm[ion]) ** 2 + (0.3 * usual[ion]) ** 2
    variance = own[:, None] + (0.15 * shift) ** 2  # a bad axis is not off by one amount throughout
    distance = ((peaks.mz[peak] - mz[ion])[:, None] - shift) ** 2 / variance
    density = 0.375 / np.sqrt(variance) * (1 + distance / 4) ** -2.5  # Student's, 4 degrees
    fit = np.where(misfit, MISFIT, 1.0) * _isotopes_allow(peaks, ions, ion, peak)
    ratio = density * (fit / _chance_density(peaks, is_isotope)[peak])[:, None]
    competes = np.array([each.has_formula for each in ions])[ion]
    return Matches(ion, peak, _shared(_posterior(ratio, ion), peak, competes))


def axis_sigma(peaks: Measured, mz: Floats) -> Floats:
    known, fwhm = np.isfinite(peaks.calibration_sigma), peaks.fwhm_at(mz)
    if not known.any():
        return np.hypot(1e-6 * AXIS_PPM * mz, AXIS_FWHM * fwhm)
    relative = np.interp(mz, peaks.mz[known], (peaks.calibration_sigma / peaks.mz)[known])
    return np.hypot(relative * mz, SCATTER * fwhm)


def _chance_density(peaks: Measured, is_isotope: Bools) -> Floats:
    """Peaks per unit of m/z. Resolved ones crowd into a fraction of each mass unit, as ions do."""
    reach = np.maximum(25, 30 * peaks.fwhm)
    start, stop = (np.searchsorted(peaks.mz, peaks.mz + side * reach) for side in (-1, 1))
    first = np.r_[0, np.cumsum(~is_isotope)]
    crowding = np.where(peaks.fwhm < 1, 1 / np.minimum(0.1 + 1e-4 * peaks.mz + peaks.fwhm, 1), 1)
    return np.asarray(crowding * (1 + first[stop] - first[start]) / (2 * reach))


def _isotopes_allow(peaks: Measured, ions: list[Appearance], ion: Ints, peak: Ints) -> Floats:
    """The chance that the areas at the ion's other isotopes are as small as they are."""
    ends = np.r_[0, np.cumsum([len(each.shift) for each in ions])]
    pair, isotope = ranges(ends[ion], ends[ion + 1])
    shift = np.concatenate([each.shift for each in ions])[isotope]
    ratio = np.concatenate([each.ratio for each in ions])[isotope]
    main = peak[pair]
    # The isotope may have its peak to itself, so a third of its area is enough to ask for.
    area, error = peaks.area[main] * ratio / 3, np.hypot(RATIO_ERROR, peaks.area_error[main])
    chance = unseen_chance(peaks, peaks.mz[main] + shift, area, error)
    return np.exp(np.bincount(pair, np.log(chance), len(ion)))


def _posterior(ratio: Floats, ion: Ints) -> Floats:
    """`ratio` has a row for each pair and a column for each offset: its density over chance's."""
    of_ion = np.zeros((ion.max() + 1, len(OFFSETS)))
    np.add.at(of_ion, ion, ratio)
    wide = BAD_AXIS / BAD_AXIS_FACTOR * np.exp(-0.5 * (OFFSETS / BAD_AXIS_FACTOR) ** 2)
    prior = np.log(np.exp(-0.5 * OFFSETS**2) + wide)
    shares = np.array([0.01, 0.1, 0.5, 0.9])[:, None, None]
    evidence = prior + np.log(1 - shares + shares * of_ion).sum(axis=1)
    evidence += np.log([[0.1], [0.2], [0.4], [0.3]])
    weight = np.exp(evidence - logsumexp(evidence))[:, None, :]
    per_ratio = (weight * shares / (1 - shares + shares * of_ion)).sum(axis=0)
    return np.asarray((ratio * per_ratio[ion]).sum(axis=1))


def _shared(probability: Floats, peak: Ints, competes: Bools) -> Floats:
    """Formulas that fit one peak share it by their odds. A bare mass may be any of them."""
    odds = probability / np.maximum(1 - probability, 1e-3)
    return np.asarray(
        odds / (1 + np.where(competes, np.bincount(peak, odds * competes)[peak], odds))
    )
