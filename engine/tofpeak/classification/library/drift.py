"""The drift between one spectrum and each of some references.

A reference peak at x = ln(m/z) is looked for at x + d₀ + d₁·u, where u ∝ 1 / √(m/z) is 0 at the
spectrum's median peak: a change of scale, and one of the start time. Each has a Cauchy prior.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.studies.library import Fingerprints

SCATTER = 0.12  # widths: how far a peak strays between samples, beyond its own sigma
MATCHED = 3.0  # standard deviations
STEP = 0.15  # widths, between the drifts tried
USUAL_DRIFT = np.array([0.5, 0.25])  # widths: the scales of the priors
MOST_STEPS, MOST_SLOPES = 300, 10  # of the search, each way
NEIGHBOURS = 3  # on each side, over which the density of a spectrum's peaks is taken


@dataclass(frozen=True, eq=False)
class Candidates:
    """A spectrum, the `sample`, and the references that it is held against."""

    sample: Fingerprints
    references: Fingerprints

    @cached_property
    def owner(self) -> Ints:
        return self.references.owners()

    @cached_property
    def width(self) -> float:
        return float(np.median(self.references.width))

    @cached_property
    def density(self) -> Floats:
        """The sample's peaks per unit of x, around each; one to an octave at least."""
        place, x = np.arange(len(self.sample.position)), self.sample.position
        low, high = (np.clip(place + side, 0, len(x) - 1) for side in (-NEIGHBOURS, NEIGHBOURS))
        density: Floats = np.maximum((high - low) / (x[high] - x[low] + self.width), 1 / np.log(2))
        return density

    @cached_property
    def lever(self) -> Floats:
        return self.lever_at(self.references.position)

    def lever_at(self, position: Floats) -> Floats:
        """u, scaled to a root mean square of 1 over the sample's peaks."""
        middle = np.median(self.sample.position)
        own, asked = (np.expm1((middle - each) / 2) for each in (self.sample.position, position))
        scaled: Floats = asked / max(float(np.sqrt(np.mean(own**2))), 0.05)
        return scaled

    def expected(self, drift: Floats) -> Floats:
        """Where each reference peak should lie, given a row of `drift` for each reference."""
        offset, slope = drift[self.owner].T
        moved: Floats = self.references.position + offset + slope * self.lever
        return moved

    def variance(self, own: Ints | slice, other: Ints) -> Floats:
        """Of the distance between peaks of the references and of the sample."""
        known = self.references.sigma[own] ** 2 + self.sample.sigma[other] ** 2
        variance: Floats = known + (SCATTER * self.references.width[own]) ** 2
        return variance

    def pair(self, drift: Floats) -> tuple[Ints, Bools]:
        """The sample's nearest peak to each reference peak, and whether the two match."""
        expected = self.expected(drift)
        nearest = nearest_of(self.sample.position, expected)
        offset = self.sample.position[nearest] - expected
        return nearest, offset**2 < MATCHED**2 * self.variance(slice(None), nearest)


def search_drift(candidates: Candidates, reach: float) -> Floats:
    """A Hough transform: each pair of peaks votes for the drifts that would join it."""
    sample, references = candidates.sample, candidates.references
    step = max(STEP * candidates.width, reach / MOST_STEPS)
    steps = int(np.ceil(reach / step))
    offsets, slopes = (
        np.linspace(-most * step, most * step, 2 * most + 1) for most in (steps, MOST_SLOPES)
    )
    own, other = pairs_within(sample.position, references.position, 1.5 * reach)
    reliable = (0.3 + 0.3 * (references.level - references.floor)[own]).clip(0.1, 1)
    vote = np.log1p(0.4 * reliable / (step * candidates.density[other]))
    distance = sample.position[other] - references.position[own]
    cell = np.rint((distance - slopes[:, None] * candidates.lever[own]) / step).astype(int) + steps
    row = candidates.owner[own] * len(slopes) + np.arange(len(slopes))[:, None]
    inside = (cell >= 0) & (cell < len(offsets))
    shape = len(references), len(slopes), len(offsets)
    sums = np.bincount(
        (row * len(offsets) + cell)[inside], (inside * vote)[inside], math.prod(shape)
    )
    votes = ndimage.convolve1d(1.0 * sums.reshape(shape), [0.2, 0.7, 1, 0.7, 0.2], mode="constant")
    votes += log_prior(offsets, slopes[:, None], USUAL_DRIFT * candidates.width)
    slope, offset = np.divmod(votes.reshape(len(references), -1).argmax(axis=1), len(offsets))
    return np.column_stack([offsets[offset], slopes[slope]])


def refine_drift(candidates: Candidates, drift: Floats) -> Floats:
    """Weighted least squares on the matched peaks, for a drift that is right to about a step."""
    (nearest, matched), u = candidates.pair(drift), candidates.lever
    offset = candidates.sample.position[nearest] - candidates.expected(drift)
    weight = matched / (candidates.variance(slice(None), nearest) + offset**2 / 3)
    s0, s1, s2, r0, r1 = (
        np.bincount(candidates.owner, weight * each) for each in (1, u, u * u, offset, offset * u)
    )
    prior = (STEP * candidates.width) ** -2
    hessian = np.array([[s0 + prior, s1], [s1, s2 + prior]]).transpose(2, 0, 1)
    refined: Floats = drift + np.linalg.solve(hessian, np.c_[r0, r1][:, :, None])[:, :, 0]
    return refined


def log_prior(offset: Floats, slope: Floats, scales: Floats) -> Floats:
    spread = (1 + (offset / scales[0]) ** 2) * (1 + (slope / scales[1]) ** 2)
    density: Floats = -np.log(np.pi**2 * scales.prod() * spread)
    return density


def nearest_of(rising: Floats, wanted: Floats) -> Ints:
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)


def pairs_within(rising: Floats, wanted: Floats, reach: float | Floats) -> tuple[Ints, Ints]:
    """Indices into `wanted` and into `rising` of all pairs that are near enough."""
    first, last = np.searchsorted(rising, [wanted - reach, wanted + reach])
    one = np.repeat(np.arange(len(wanted)), last - first)
    return one, np.arange(len(one)) + (last - np.cumsum(last - first))[one]
