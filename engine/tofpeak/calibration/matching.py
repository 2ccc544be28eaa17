"""Which peak is which reference, judged on the whole pattern.

Each way of assigning peaks, or none, to the references has an evidence: the probability density of
those peaks' times under one calibration law, over their density by chance. The law is linear in its
coefficients, so a Kalman filter gives the evidence exactly, one reference at a time, and a beam
search keeps the assignments worth extending.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp

from tofpeak.calibration.candidates import Candidates, Expectation
from tofpeak.calibration.flight_times import FlightTimes
from tofpeak.types.base import Floats, Ints

ABSENT = -1
MISFITS = (0.003, 0.01, 0.03, 0.1, 0.3)  # how far, in FWHM, true peaks may stray from the law
CURVED_SHARE = 0.1  # prior probability that the axis needs a quadratic term
ABSENT_PRIOR = (0.5, 4.0)  # Beta prior on the share of references with no peak: about one in nine
ABSENT_FROM_SET = (2.0, 4.0)  # one in three of a named set, which nobody chose for this spectrum
BEAM = 2000  # holds most pairings of two references' candidates, until a third tells them apart
HOPELESS = 30.0  # log evidence behind the leader at which an assignment is given up


@dataclass(frozen=True, eq=False)
class Matching:
    """For each reference its peak, or `ABSENT`, and the posterior probability of that choice."""

    peak: Ints
    probability: Floats
    log_odds: float
    """Of the references being in the spectrum, against peaks lying where they do by chance."""


@dataclass(frozen=True, eq=False)
class _Beam:
    """Partial assignments, each with its posterior for the law's departure from expectation."""

    peak: Ints
    log_evidence: Floats
    mean: Floats
    covariance: Floats


def match(
    expected: Expectation, candidates: list[Candidates], peaks: FlightTimes, is_set: bool
) -> Matching:
    absent_prior = ABSENT_FROM_SET if is_set else ABSENT_PRIOR
    order = np.argsort([-each.rarity.max(initial=0) for each in candidates], kind="stable")
    # A reference beyond the record says nothing about the others.
    recorded = (expected.time + expected.window >= peaks.time.min()) & (
        expected.time - expected.window <= peaks.time.max()
    )
    span = np.interp(expected.root, expected.root[[0, -1]], (0, 1))
    basis = np.column_stack([1 - span, span, 4 * span * (1 - span)])
    beams = []
    for misfit, curved in product(MISFITS, (False, True)):
        beam = _start(expected, curved)
        for step, i in enumerate(order[recorded[order]]):
            peak = candidates[i].peak
            variance = peaks.sigma[peak] ** 2 + (misfit * expected.width[i]) ** 2
            offset = peaks.time[peak] - expected.time[i]
            missed = step - (beam.peak != ABSENT).sum(axis=1, keepdims=True)
            absent = (missed + absent_prior[0]) / (step + sum(absent_prior))
            beam = _extend(beam, absent, i, basis[i], candidates[i], offset, variance)
        beams.append(beam)
    return _summarise(
        np.concatenate([beam.peak for beam in beams]),
        np.concatenate([beam.log_evidence for beam in beams]),
    )


def _start(expected: Expectation, curved: bool) -> _Beam:
    """The errors at the two ends are each half a window, and partly shared."""
    first, last = expected.window[[0, -1]] / 2
    bow = (first + last) / 4 if curved else 0.0
    prior = [[first**2, first * last / 2, 0], [first * last / 2, last**2, 0], [0, 0, bow**2]]
    share = (CURVED_SHARE if curved else 1 - CURVED_SHARE) / len(MISFITS)
    unassigned = np.full((1, len(expected.root)), ABSENT)
    return _Beam(unassigned, np.log([share]), np.zeros((1, 3)), np.array([prior]))


def _extend(
    beam: _Beam,
    absent: Floats,
    reference: int,
    basis: Floats,
    candidates: Candidates,
    offset: Floats,
    variance: Floats,
) -> _Beam:
    """Branch every assignment on each candidate and, in a last column, on the peak's absence."""
    pull = beam.covariance @ basis
    spread = (pull @ basis)[:, None] + variance
    surprise = offset - (beam.mean @ basis)[:, None]
    gain = np.log(candidates.rarity) - (surprise**2 / spread + np.log(2 * np.pi * spread)) / 2
    gain[(beam.peak[:, :, None] == candidates.peak).any(axis=1)] = -np.inf
    score = beam.log_evidence[:, None] + np.hstack([gain + np.log1p(-absent), np.log(absent)])

    alive = np.flatnonzero(score > score.max() - HOPELESS)
    alive = alive[np.argsort(-score.ravel()[alive], kind="stable")[:BEAM]]
    parent, choice = np.unravel_index(alive, score.shape)
    peak = beam.peak[parent]
    peak[:, reference] = np.append(candidates.peak, ABSENT)[choice]
    no_update = ((0, 0), (0, 1))
    kalman = pull[parent] * np.pad(1 / spread, no_update)[parent, choice, None]
    return _Beam(
        peak,
        score[parent, choice],
        beam.mean[parent] + kalman * np.pad(surprise, no_update)[parent, choice, None],
        beam.covariance[parent] - kalman[:, :, None] * pull[parent][:, None, :],
    )


def _summarise(peak: Ints, log_evidence: Floats) -> Matching:
    total = float(logsumexp(log_evidence))
    posterior = np.exp(log_evidence - total)
    peak, posterior = peak[posterior > 1e-7], posterior[posterior > 1e-7]
    distinct, which = np.unique(peak, axis=0, return_inverse=True)
    best = distinct[np.bincount(which.ravel(), posterior).argmax()]
    return Matching(best, np.minimum(posterior @ (peak == best), 1), total)
