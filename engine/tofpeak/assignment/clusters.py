"""Isotope clusters of large ions, whose formulas are not known.

Peaks 1/z apart form a ladder. Its areas are fitted as a sum of average isotope patterns, each
starting on a rung, and as few patterns are kept as the areas demand.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from tofpeak.assignment.isotopes import isotope_pattern
from tofpeak.assignment.measured import Measured
from tofpeak.types.base import Floats, Ints

# Senko's "averagine": the atoms in each dalton of a typical peptide.
AVERAGINE = {"C": 0.04444, "H": 0.06982, "N": 0.01222, "O": 0.01329, "S": 0.00038}
# Its carbon scaled for other compounds, from sugars to aromatics, and what each scale costs in χ².
CARBON_SCALES = ((1.0, 0.0), (0.9, 1.0), (1.1, 1.0), (0.8, 3.0), (1.25, 3.0), (1.6, 6.0))
SPACING, SPACING_ERROR = 1.0025, 0.002
WIDEST = 0.9  # of the spacing: the FWHM from which isotopes are not resolved
AREA_ERROR, LEAK = 0.08, 0.01  # of a peak's own area, and of the tallest within four rungs
TAIL = 0.025  # of the tallest of the four before: sulphur and oxygen lengthen a pattern's tail
START_COST = 10.0  # in χ², of one more pattern
CHARGE_COST = 3.0  # in log odds, of a charge above 1
LONGEST = 16  # rungs; a longer ladder is cut where it is faintest, unless its pattern needs them
GAP = -1


@dataclass(frozen=True, eq=False)
class IsotopeCluster:
    mz: float
    charge: int
    peaks: Ints
    """From the first that is listed."""
    areas: Floats
    """Its own part of each of them."""
    area: float
    log_odds: float


def find_clusters(peaks: Measured, max_charge: int) -> list[IsotopeCluster]:
    """In order of m/z. Where charges compete for a peak, the cluster with the best odds has it."""
    found = [
        cluster
        for charge in range(1, max_charge + 1)
        for ladder in _ladders(peaks, charge)
        for cluster in _decompose(peaks, ladder, charge)
    ]
    charge_of, kept = np.zeros(len(peaks), int), []
    for cluster in sorted(found, key=lambda each: -each.log_odds):
        taken = charge_of[cluster.peaks]
        if cluster.log_odds > 0 and set(taken[:2].tolist()) <= {0, cluster.charge}:
            charge_of[cluster.peaks[taken == 0]] = cluster.charge
            kept.append(cluster)
    return sorted(kept, key=lambda each: each.mz)


def _ladders(peaks: Measured, charge: int) -> list[Ints]:
    """Runs of peaks in which each is the likeliest successor of the one before."""
    own, wanted = np.arange(len(peaks)), peaks.mz + SPACING / charge
    options = (np.searchsorted(peaks.mz, wanted)[:, None] + [-1, 0]).clip(0, len(peaks) - 1)
    miss = np.abs(peaks.mz[options] - wanted[:, None]) / _sigma(
        peaks, own[:, None], options, charge
    )
    cost = miss**2 + np.abs(np.log(peaks.area[options] / peaks.area[:, None]))
    cost[(miss > 3.5) | (options <= own[:, None])] = np.inf
    cost[peaks.fwhm > WIDEST / charge] = np.inf
    best, cost = options[own, cost.argmin(axis=1)].tolist(), cost.min(axis=1)
    after, taken = {}, set()
    for peak in np.argsort(cost)[: np.isfinite(cost).sum()].tolist():
        if best[peak] not in taken:
            after[peak] = best[peak]
            taken.add(best[peak])
    ladders = []
    for first in sorted(set(after) - taken):
        run = [first]
        while run[-1] in after:
            run.append(after[run[-1]])
        if len(run) >= min(charge + 1, 3):
            ladders += _cut(peaks, np.array(run), charge)
    return ladders


def _sigma(peaks: Measured, one: Ints, other: Ints, charge: int) -> Floats:
    variance = peaks.sigma[one] ** 2 + peaks.sigma[other] ** 2 + (0.06 * peaks.fwhm[one]) ** 2
    return np.asarray(np.minimum(np.sqrt(variance + SPACING_ERROR**2), 0.07 / charge))


def _cut(peaks: Measured, ladder: Ints, charge: int) -> list[Ints]:
    if len(ladder) <= LONGEST + charge * peaks.mz[ladder[0]] / 1000:
        return [ladder]
    area = peaks.area[ladder]
    at = 3 + int((area[2:-3] ** 2 / area[3:-2]).argmin())  # before a rise from a low rung
    return _cut(peaks, ladder[:at], charge) + _cut(peaks, ladder[at:], charge)


def _decompose(peaks: Measured, ladder: Ints, charge: int) -> list[IsotopeCluster]:
    mass = charge * float(peaks.mz[ladder[0]])
    # A heavy ion's first peaks may be too faint to be listed, and any ion's last ones are.
    rungs = np.r_[[GAP] * int(mass / 2500), ladder, GAP, GAP].astype(int)
    listed, faintest = rungs != GAP, peaks.faintest[ladder].min()
    area = np.where(listed, peaks.area[rungs], 0.25 * faintest)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(area, 4), 9)
    leak = np.maximum(LEAK * around.max(axis=1), TAIL * around[:, :4].max(axis=1))
    stated = np.where(listed, peaks.area_error[rungs] * area, 0.5 * faintest)
    sigma = np.sqrt(stated**2 + (AREA_ERROR * area) ** 2 + leak**2)
    fits: list[tuple[float, int, list[int], Floats, Floats]] = []
    for scale, cost in CARBON_SCALES:
        if fits and min(fits)[0] < START_COST + cost + 0.5 * len(ladder):
            break
        design = _design(round(20 * np.log(mass * scale)), len(rungs))
        misfit, starts, amounts = _fewest_patterns(design / sigma[:, None], area / sigma)
        fits.append((misfit + cost, len(fits), starts, design[:, starts] * amounts, amounts))
    _, _, starts, parts, amounts = min(fits)
    misfit = ((area - parts.sum(axis=1)) / sigma) ** 2
    gain = _link_gain(peaks, ladder) + np.log(area / sigma).clip(0) - misfit.clip(max=9) / 2
    clusters = []
    for start, part, amount in zip(starts, parts.T, amounts, strict=True):
        own = np.flatnonzero(listed & (part > np.minimum(0.15 * area, 0.1 * part.max())))
        if len(own) >= min(charge + 1, 3):
            mz = float(peaks.mz[rungs[own[0]]] - (own[0] - start) * SPACING / charge)
            odds = float(gain[own[1:]].sum()) - CHARGE_COST * (charge > 1)
            clusters.append(IsotopeCluster(mz, charge, rungs[own], part[own], amount, odds))
    return clusters


def _link_gain(peaks: Measured, ladder: Ints) -> float:
    """Log odds of a peak on the next rung, which mean little where every mass has a peak."""
    start, stop = np.searchsorted(peaks.mz, peaks.mz[ladder[0]] + np.array([-25, 25]))
    return float(-np.log(min((stop - start) / 50, 1.0)))


def _fewest_patterns(design: Floats, area: Floats) -> tuple[float, list[int], Floats]:
    """Add the best start while one pays its cost, and after each let its neighbours move a rung."""

    def fit(starts: list[int]) -> tuple[float, list[int], Floats]:
        amounts, residual = optimize.nnls(design[:, starts], area)
        kept = [start for start, amount in zip(starts, amounts, strict=True) if amount > 0]
        return residual**2 + START_COST * len(kept), kept, amounts[amounts > 0]

    norm = np.linalg.norm(design, axis=0)
    best = fit([int((area @ design / norm).argmax())])
    while best[0] > START_COST * (len(best[1]) + 1):
        taken = np.linalg.qr(design[:, best[1]])[0]
        left = np.linalg.norm(design - taken @ (taken.T @ design), axis=0)
        new = int(((area - design[:, best[1]] @ best[2]) @ design / (left + 1e-6 * norm)).argmax())
        starts = sorted({*best[1], new})
        trials = [starts] + [
            sorted({*starts} - {old} | {old + step})
            for old in starts
            for step in (-1, 1)
            if abs(old - new) <= 3 and 0 <= old + step < len(area)
        ]
        trial = min(map(fit, trials), key=lambda each: each[0])
        if trial[0] >= best[0] - 1e-9:
            break
        best = trial
    return best


@lru_cache(maxsize=4096)
def _design(size_class: int, rungs: int) -> Floats:
    """A column for each start. Masses are rounded to 5%, as `size_class` = 20 ln(mass)."""
    lag = np.subtract.outer(np.arange(rungs), np.arange(rungs))
    return np.where(lag >= 0, np.pad(_average_pattern(size_class), (0, rungs))[lag], 0)


@lru_cache(maxsize=256)
def _average_pattern(size_class: int) -> Floats:
    mass = np.exp(size_class / 20)
    pattern = isotope_pattern({symbol: count * mass for symbol, count in AVERAGINE.items()})
    return np.pad(pattern.share[0, pattern.step >= 0], (max(pattern.step[0], 0), 0))
