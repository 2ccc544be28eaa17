"""A mixture of regions under a Potts prior, fitted by EM with loopy belief propagation.

Pixel i belongs to region k with prior πₖ ∝ exp(aₖ) · Πⱼ (1 + θ cⱼₖ), where cⱼ is what neighbour j
would believe without i. Both a and θ are fitted. Arrays are [region, y, x].
"""

from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.base import Bools, Floats, Progress, ignore_progress

Maps: TypeAlias = NDArray[np.float32]

_FIRST_COUPLING, _MOST_COUPLING = 1.5, 3.0  # ln(1 + θ)
_MOST_ROUNDS = 30
_SETTLED = 2e-4  # the mean change of a pixel's probabilities in a round
_WEIGHT_PRIOR = 2.0  # the precision of a about 0
_DAMPING = 0.25
_LEAST = 1e-20  # of a likelihood ratio, which keeps products within 32-bit floats
_ALL = slice(None)
# For each side, the pixels that have a neighbour there, and those neighbours. Sides 0 and 1 are
# opposite, as are 2 and 3.
_SIDES = (
    ((_ALL, slice(1, None)), (_ALL, slice(-1))),
    ((_ALL, slice(-1)), (_ALL, slice(1, None))),
    ((_ALL, _ALL, slice(1, None)), (_ALL, _ALL, slice(-1))),
    ((_ALL, _ALL, slice(-1)), (_ALL, _ALL, slice(1, None))),
)


class Model(Protocol):
    @property
    def present(self) -> Bools:
        """The pixels [y, x] that were measured."""

    @property
    def seen(self) -> Bools:
        """Those, in a row, that hold evidence."""

    def log_likelihood(self, belief: Maps) -> tuple[Floats, float]:
        """Fit the regions to `belief`. Both are [region, pixel]. Also give the BIC's penalty."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Each pixel's probabilities, which are 0 where it is absent, and how good the model is.

    `score` is the pseudolikelihood of Stanford and Raftery (2002), less the BIC's penalty and the
    labels' entropy as in Biernacki's ICL (2000): regions that cannot be told apart do not count.
    """

    belief: Maps
    coupling: float
    score: float


def fit_regions(
    model: Model,
    start: Maps,
    coupling: float = _FIRST_COUPLING,
    progress: Progress = ignore_progress,
) -> Fit:
    """Alternate between the regions' spectra and the pixels' probabilities."""
    field = _Field(start, model.present, coupling)
    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        log_likelihood, penalty = model.log_likelihood(field.belief.reshape(len(start), -1))
        if field.update(_relative(log_likelihood, start.shape)) < _SETTLED:
            break
    belief, seen = field.belief, model.seen
    evidence = (field.prior * _relative(log_likelihood, start.shape)).sum(axis=0)
    entropy = -(belief * np.log(belief.clip(_LEAST))).sum(axis=0)
    score = (log_likelihood.max(axis=0) + (np.log(evidence) - entropy).ravel())[seen].sum()
    return Fit(belief, field.coupling, float(score - penalty - len(belief) * np.log(seen.sum())))


def place_regions(log_likelihood: Floats, fit: Fit, present: Bools, progress: Progress) -> Fit:
    """The pixels' probabilities for regions that are known, starting from an earlier fit."""
    field, likelihood = (
        _Field(fit.belief, present, fit.coupling),
        _relative(log_likelihood, fit.belief.shape),
    )
    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        if field.update(likelihood) < _SETTLED:
            break
    return replace(fit, belief=field.belief, coupling=field.coupling)


class _Field:
    """The message that each pixel has from each side, and the prior and belief that follow."""

    def __init__(self, start: Maps, present: Bools, coupling: float) -> None:
        self.belief = self.prior = start * present
        self.coupling, self._present = coupling, present
        self._weights = np.zeros((len(start), 1, 1), np.float32)
        self._incoming = np.zeros((4, *start.shape), np.float32)
        for side, (own, other) in enumerate(_SIDES):
            self._incoming[side][own] = self.belief[other]

    def update(self, likelihood: Maps) -> float:
        """Propagate, take a step in a and θ, and return the mean change of the beliefs."""
        for _ in range(2):
            self._propagate(likelihood * np.exp(self._weights))
        messages, before = self._messages(), self.belief
        self.prior = _normalised(np.exp(self._weights) * messages.prod(axis=0))
        self.belief, prior = (
            _normalised(self.prior * likelihood) * self._present,
            self.prior * self._present,
        )
        error, pull = self.belief - prior, (self._incoming / messages).sum(axis=0)
        slope = error.sum(axis=(1, 2), keepdims=True) - _WEIGHT_PRIOR * self._weights
        curvature = (prior * (1 - prior)).sum(axis=(1, 2), keepdims=True) + _WEIGHT_PRIOR
        self._weights += (0.3 * slope / curvature).clip(-0.5, 0.5)
        self.coupling = _next_coupling(self.coupling, error, prior, pull)
        return float(np.abs(self.belief - before).sum() / self._present.sum())

    def _messages(self) -> Maps:
        return 1 + np.float32(np.expm1(self.coupling)) * self._incoming

    def _propagate(self, evidence: Maps) -> None:
        """Damped, or the two colours of a chessboard could settle on different regions."""
        messages = self._messages()
        belief = evidence * messages.prod(axis=0)
        for side, (own, other) in enumerate(_SIDES):
            cavity = belief / messages[side ^ 1]
            cavity *= self._present * np.float32(1 - _DAMPING) / cavity.sum(axis=0)
            self._incoming[side] *= np.float32(_DAMPING)
            self._incoming[side][own] += cavity[other]


def _relative(log_likelihood: Floats, shape: tuple[int, ...]) -> Maps:
    ratio = (log_likelihood - log_likelihood.max(axis=0)).astype(np.float32)
    return np.asarray(np.exp(ratio.clip(np.log(_LEAST), dtype=np.float32)).reshape(shape))


def _normalised(odds: Maps) -> Maps:
    return np.asarray(odds / odds.sum(axis=0))


def _next_coupling(coupling: float, error: Maps, prior: Maps, pull: Maps) -> float:
    """A step of Fisher scoring. `pull` is the derivative of the log prior by θ."""
    pull = pull * np.float32(np.exp(coupling))
    information = (prior * pull**2).sum(dtype=float) - ((prior * pull).sum(axis=0) ** 2).sum(
        dtype=float
    )
    step = (error * pull).sum(dtype=float) / (max(information, 0) + 1)
    return float(np.clip(coupling + np.clip(0.7 * step, -0.5, 0.5), 0, _MOST_COUPLING))
