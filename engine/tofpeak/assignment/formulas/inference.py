"""Estimate in turn the peaks' formulas, the mass errors and the sample's elements."""

from dataclasses import dataclass, replace

import numpy as np

from tofpeak.assignment.formulas import context, mass_error
from tofpeak.assignment.formulas.competition import Beliefs, Guesses, compete
from tofpeak.assignment.formulas.context import Prior
from tofpeak.assignment.formulas.elements import abundances
from tofpeak.assignment.formulas.library import Library
from tofpeak.assignment.formulas.mass_error import MassError
from tofpeak.assignment.formulas.satellites import Satellites, find_satellites
from tofpeak.assignment.measured import Measured, ranges
from tofpeak.types.base import Floats, Ints

ROUNDS, PROPOSING_ROUNDS = 5, (0, 2)
HEAVY_DENSITY = 5.0  # per unit of m/z, of ions too heavy for a formula, near their nominal mass
MOST_PROPOSALS, NEGLIGIBLE = 24, 1e-4  # for one peak; the least weight of one, against their sum
LEAST_WEIGHT = 1e-4  # of an ion that is tried at all, where a nominal mass has about 5
CERTAINTY = 0.995  # the highest probability stated, since the model itself may be wrong


@dataclass(frozen=True, eq=False)
class Proposals:
    """The ions that each peak may be the monoisotopic peak of."""

    peak: Ints
    ion: Ints
    satellites: Satellites
    others: Floats
    """For each peak, the density of the ions that were too unlikely to follow up."""


@dataclass(frozen=True, eq=False)
class Inference:
    proposals: Proposals
    of_proposal: Floats
    of_satellite: Floats
    error: MassError


def infer(library: Library, peaks: Measured, highest: float) -> Inference:
    """Peaks above the m/z `highest` take part only as isotopes of lighter ones."""
    error = mass_error.find_axis(library, peaks, library.rarity(abundances(library.symbols)))
    mz = (peaks.mz - error.of_axis(peaks.mz)).clip(0)
    nominal = np.minimum(mz, highest).round().astype(int)
    prior = context.first_prior(library, peaks, nominal)
    for turn in range(ROUNDS):
        if turn in PROPOSING_ROUNDS:
            proposals = _propose(library, peaks, prior, error, highest)
        unknown = np.where(mz > highest, HEAVY_DENSITY, context.unknown_density(peaks, prior, mz))
        beliefs, error = _weigh(library, peaks, proposals, prior, error, unknown)
        if turn < ROUNDS - 1:
            guesses = Guesses(proposals.peak, proposals.ion, beliefs.of_proposal)
            error = mass_error.refit(error, library, peaks, guesses)
            unexplained = np.where(mz > highest, context.UNKNOWN, unknown / beliefs.total)
            prior = context.updated_prior(prior, library, peaks, nominal, guesses, unexplained)
    trust = CERTAINTY * error.trust
    return Inference(proposals, trust * beliefs.of_proposal, trust * beliefs.of_satellite, error)


def _propose(
    library: Library, peaks: Measured, prior: Prior, error: MassError, highest: float
) -> Proposals:
    centre = peaks.mz - error.of_axis(peaks.mz)
    reach = np.minimum(
        1.2 * peaks.fwhm + 4 * np.hypot(peaks.sigma, error.axis_sigma(peaks.mz)), 0.5
    )
    reach *= centre <= highest
    rarity = library.rarity(prior.abundance.max(axis=0))
    likely = np.flatnonzero((prior.of_ion * rarity > LEAST_WEIGHT) | library.named)
    ends = (np.searchsorted(library.mz[likely], centre + side * reach) for side in (-1, 1))
    peak, row = ranges(*ends)
    ion = likely[row]
    weight = prior.of(library, peak, ion)
    residuals = replace(error, pull=None).residuals(library, peaks, peak, ion)
    weight *= error.density(*residuals, peaks.fwhm[peak])
    total = np.bincount(peak, weight, len(peaks))
    order = np.flatnonzero(weight > NEGLIGIBLE * total[peak])
    # Atoms and named ions come first: their isotopes may prove them against any odds.
    favoured = (library.atomic[ion[order]] == 1) | library.named[ion[order]]
    order = order[np.lexsort((-weight[order], ~favoured, peak[order]))]
    rank = np.arange(len(order)) - np.searchsorted(peak[order], peak[order])
    kept = order[rank < MOST_PROPOSALS]
    others = (total - np.bincount(peak[kept], weight[kept], len(peaks))).clip(0)
    satellites = find_satellites(library, peaks, peak[kept], ion[kept])
    return Proposals(peak[kept], ion[kept], satellites, others)


def _weigh(
    library: Library,
    peaks: Measured,
    proposals: Proposals,
    prior: Prior,
    error: MassError,
    unknown: Floats,
) -> tuple[Beliefs, MassError]:
    peak, ion, satellites = proposals.peak, proposals.ion, proposals.satellites
    residuals = (*error.residuals(library, peaks, peak, ion), peaks.fwhm[peak])
    chance = prior.of(library, peak, ion)
    weight, fwhm = chance * error.density(*residuals), peaks.fwhm[satellites.peak]
    fit = satellites.area_fit * error.density(satellites.distance, satellites.variance, fwhm)
    beliefs = compete(peak, ion, weight, satellites, fit, unknown, proposals.others, peaks.area)
    otherwise = beliefs.total * (1 - np.bincount(peak, beliefs.of_proposal, len(peaks)))
    counted = beliefs.of_proposal > 1e-3
    return beliefs, mass_error.rescale(
        error,
        (residuals[0][counted], residuals[1][counted], residuals[2][counted]),
        peak[counted],
        (chance * beliefs.isotope_factor)[counted],
        np.maximum(otherwise, unknown),
    )
