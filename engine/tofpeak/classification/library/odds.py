"""The odds that a reference is in a spectrum, against chance.

By chance, a spectrum's peaks lie anywhere and have any of its levels, a level being ln(height). If
a reference is present in the amount e^α, its peak of level b comes back near its place at the level
b + α, unless it is lost or falls below the detection limit. Each reference peak gives the ratio

    P(not listed) + P(listed at this distance and level) / P(a peak there by chance).

Their product is averaged over α and the drift. A peak that another component already explains is
no coincidence: it gives evidence only by its height, and the rest are then rarer by chance.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tofpeak.classification.library.drift import (
    MATCHED,
    STEP,
    USUAL_DRIFT,
    Candidates,
    log_prior,
    pairs_within,
    refine_drift,
)
from tofpeak.numerics.jit import lean_kernel
from tofpeak.types.base import Bools, Floats, Ints

KEPT = 0.85  # the probability that a peak well above the detection limit comes back
SPREAD = 0.4  # the scale of a level's logistic error: heights differ by a factor of 2 or so
SOFTNESS = 0.3  # the same for the detection limit
AMOUNTS = np.arange(-4.5, 1.1, 0.5)  # ln of a reference's highest peak over the spectrum's
OFFSETS, SLOPES = np.arange(-12.0, 13), np.arange(-4.0, 5)  # steps around the drift given
FARTHEST = 6.0  # standard deviations: beyond this a pair of peaks adds nothing
FELLOW_DRIFT = 0.7  # a further component's prior on drift is this much narrower
PRIOR_PEAKS = 2  # how many peaks the whole spectrum counts as, among the unexplained ones


class Evidence(NamedTuple):
    """For each reference: the natural logarithm of the odds, and the likeliest drift and α."""

    log_odds: Floats
    drift: Floats
    amount: Floats


class Explained(NamedTuple):
    """What the components found so far add to each peak of the spectrum, and their mean drift."""

    height: Floats
    drift: Floats


def weigh(
    candidates: Candidates, drift: Floats, explained: Explained | None = None, kept: float = KEPT
) -> Evidence:
    """`drift` need only be right to a width or so."""
    sample, references, step = candidates.sample, candidates.references, STEP * candidates.width
    tops = np.maximum.reduceat(references.level, references.starts[:-1])
    amounts = AMOUNTS + (sample.level.max() - tops)[:, None]
    height = explained.height if explained else np.zeros(len(sample.level))
    posterior, log_factor = _likelihood_ratios(candidates, drift, amounts, height, kept)
    away = drift - (explained.drift if explained else 0)
    scales = USUAL_DRIFT * candidates.width * (FELLOW_DRIFT if explained else 1)
    offset, slope = away[:, :1] + step * OFFSETS, away[:, 1:] + step * SLOPES
    posterior *= np.exp(log_prior(offset[:, None, :], slope[:, :, None], scales))[..., None]
    by_drift = posterior.reshape(len(references), -1, len(AMOUNTS))
    log_sums = np.log(by_drift.sum(axis=1) * step**2 + 1e-300) + log_factor
    highest, likeliest = log_sums.max(axis=1), log_sums.argmax(axis=1)
    by_amount = np.exp(log_sums - highest[:, None])
    best = by_drift[np.arange(len(references)), :, likeliest].argmax(axis=1)
    row, column = np.divmod(best, len(OFFSETS))
    return Evidence(
        highest + np.log(by_amount.mean(axis=1)),
        refine_drift(candidates, drift + step * np.c_[OFFSETS[column], SLOPES[row]]),
        np.average(amounts, axis=1, weights=by_amount),
    )


def visibility(candidates: Candidates, expected: Floats, level: Floats) -> Floats:
    """The probability that the spectrum's list holds a peak of this level, by its last axis."""
    x, margin = candidates.sample.position, candidates.references.width
    in_range = (expected > x[0] - margin) & (expected < x[-1] + margin)
    floor = np.interp(expected, x, candidates.sample.floor)
    visible: Floats = in_range * special.expit((level - floor) / np.hypot(SPREAD, SOFTNESS))
    return visible


def _likelihood_ratios(
    candidates: Candidates, drift: Floats, amounts: Floats, height: Floats, kept: float
) -> tuple[Floats, Floats]:
    """By reference, slope, offset and amount; and the logarithm of a factor for each amount."""
    sample, references, step = candidates.sample, candidates.references, STEP * candidates.width
    expected = candidates.expected(drift)
    levels = references.level[:, None] + amounts[candidates.owner]
    unlisted = 1 - kept * visibility(candidates, expected, levels.T).T
    reach = step * (OFFSETS[-1] + SLOPES[-1] * np.abs(candidates.lever)) + references.width / 2
    own, other = pairs_within(sample.position, expected, reach)
    level, predicted, is_shared = sample.level[other, None], levels[own], height[other] > 0
    gains = (
        kept * _logistic(level - predicted, SPREAD) / _by_chance(candidates, height)[other, None]
    )
    level, before = level[is_shared], np.log(height[other[is_shared], None])
    after = np.logaddexp(before, predicted[is_shared])
    better = _logistic(level - after, SPREAD) / _logistic(level - before, SPREAD)
    gains[is_shared] = 1 - kept + kept * better
    sigma = np.sqrt(candidates.variance(own, other))
    geometry = np.c_[sample.position[other] - expected[own], step * candidates.lever[own], sigma]
    ratios = np.ones((len(references), len(SLOPES), len(OFFSETS), len(AMOUNTS)))
    scale = np.zeros(len(references))
    gains = np.ascontiguousarray(gains / unlisted[own])
    _multiply(candidates.owner[own], geometry, gains, is_shared, step, ratios, scale)
    none_listed = np.add.reduceat(np.log(unlisted), references.starts[:-1]) + scale[:, None]
    return ratios, none_listed


def _by_chance(candidates: Candidates, height: Floats) -> Floats:
    """The density of unexplained peaks at each place and level, without the detection limit."""
    sample, free = candidates.sample, height == 0
    weights = free + PRIOR_PEAKS / len(free)
    deviation = sample.level - np.average(sample.level, weights=weights)
    scale = np.sqrt(3 * np.average(deviation**2, weights=weights)) / np.pi
    share = weights.sum() / (len(free) + PRIOR_PEAKS)
    listed = special.expit((sample.level - sample.floor) / SOFTNESS)
    density: Floats = share * candidates.density * _logistic(deviation, max(scale, SPREAD))
    density /= np.maximum(listed, 1e-9)
    return density


def _logistic(error: Floats, scale: float) -> Floats:
    tail = np.exp(-np.minimum(np.abs(error) / scale, 30))
    density: Floats = tail / (scale * (1 + tail) ** 2)
    return density


@lean_kernel
def _multiply(
    owner: Ints,
    geometry: Floats,
    gains: Floats,
    is_shared: Bools,
    step: float,
    ratios: Floats,
    scale: Floats,
) -> None:
    """Multiply each pair's factor into the drifts that bring it close.

    Distances follow Student's law with 3 degrees of freedom. Products take less time than sums of
    logarithms; what would overflow moves into the logarithm `scale`.
    """
    for pair in range(len(owner)):
        own, gain = ratios[owner[pair]], gains[pair]
        distance, lever, sigma = geometry[pair, 0], geometry[pair, 1], geometry[pair, 2]
        reach = (MATCHED if is_shared[pair] else FARTHEST) * sigma
        for row in range(len(SLOPES)):
            left = distance - SLOPES[row] * lever - OFFSETS[0] * step
            first = max(int(np.ceil((left - reach) / step)), 0)
            for column in range(first, min(int(np.floor((left + reach) / step)) + 1, len(OFFSETS))):
                z = (left - column * step) / sigma
                base, closeness = 1.0, 0.3676 / (sigma * (1 + z * z / 3) ** 2)
                if is_shared[pair]:
                    base, closeness = 0.0, 1.0
                cell = own[row, column]
                for amount in range(len(gain)):
                    cell[amount] *= base + closeness * gain[amount]
        if pair % 16 == 15:
            scale[owner[pair]] += _rescale(own)


@lean_kernel
def _rescale(ratios: Floats) -> float:
    highest = 0.0
    for value in ratios.flat:
        highest = max(highest, value)
    if 1e-50 < highest < 1e50:
        return 0.0
    for n in range(ratios.size):
        ratios.flat[n] = max(ratios.flat[n] / highest, 1e-200)
    return float(np.log(highest))
