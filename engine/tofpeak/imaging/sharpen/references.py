"""The choice of reference ions, on which the shifts are measured.

Two ions of nearly one mass in different places look just like one ion that is shifted. But a
true shift moves every ion of a pixel, so a reference must be confirmed by others.
"""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from tofpeak.imaging.sharpen.medians import Medians, Probe
from tofpeak.imaging.sparse import tile_labels
from tofpeak.types.base import Bools, Floats

_SURVEY_IONS = 30  # in a tile of the survey on which ions are compared
_TOGETHER = 0.5  # two ions meet in pixels at least this share as often as their tiles suggest
_LOUDEST = 4.0  # in σ: the most evidence from one other ion, which may itself be two ions
_CONFIRMED = 3.0  # in σ
_STRUCTURE = 4.0  # in σ
_TOLERATED = 1.5  # χ² a tile: allows for errors in the scatter, and for shifts too small to matter
_WORTHWHILE = 0.15  # a further reference must supply this share of the typical ion's information
_MOST_REFERENCES = 8


def survey(probes: Sequence[Probe]) -> tuple[list[Medians], Bools]:
    """Every ion's medians on one grid, and for each pair whether they come from the same pixels.

    Ions that share tiles only where two materials meet can say nothing about each other.
    """
    shape = probes[0].image.shape
    side = int(np.median([probe.side_for(_SURVEY_IONS) for probe in probes[:5]]))
    labels, grid = tile_labels(shape, min(side, -(-max(shape) // 4)))
    ions = np.array([probe.ions for probe in probes], np.float32)
    by_tile = np.array([np.bincount(labels, probe.ions) for probe in probes])
    together = ions @ ions.T > _TOGETHER * (by_tile / np.bincount(labels)) @ by_tile.T
    np.fill_diagonal(together, False)
    return [probe.medians(labels, grid[0] * grid[1]) for probe in probes], together


def trusted(
    surveyed: Sequence[Medians], together: Bools, blended: Bools
) -> tuple[list[int], list[int]]:
    """The ions to go by, and those that move from place to place with no other ion's support.

    If any ion is confirmed, those that do not shift or share no pixels are used too.
    Windows that are `blended` of two ions are not used.
    """
    together = together & ~blended
    support = np.array(
        [
            _support(ion, compress(surveyed, near))
            for ion, near in zip(surveyed, together, strict=True)
        ]
    )
    moving = np.array([moves(ion) for ion in surveyed]) & ~blended
    confirmed = moving & (support > _CONFIRMED)
    joining = (~moving | ~together.any(axis=1)) & ~blended & confirmed.any()
    return np.flatnonzero(confirmed | joining).tolist(), np.flatnonzero(
        moving & ~confirmed
    ).tolist()


def fewest_needed(surveyed: Sequence[Medians], candidates: Sequence[int]) -> list[int]:
    """Take the ions that add most, so that the others remain as an independent check."""
    information = np.array([surveyed[ion].information for ion in candidates])
    # Each ion counts alike, so that a dim ion on a patch of its own is not overlooked.
    every = np.array([ion.information for ion in surveyed])
    where = (every / every.sum(axis=1, keepdims=True).clip(1e-300)).mean(axis=0)
    chosen = [int(information.sum(axis=1).argmax())]
    while len(chosen) < min(_MOST_REFERENCES, len(candidates)):
        added = information / (information + information[chosen].sum(axis=0)).clip(1e-300)
        gain = added @ where
        gain[chosen] = 0
        if gain.max() < _WORTHWHILE:
            break
        chosen.append(int(gain.argmax()))
    return [candidates[place] for place in chosen]


def zero_points(surveyed: Sequence[Medians]) -> Floats:
    """The cᵢ of delay[ion i, tile] = shift[tile] + cᵢ, by weighted least squares.

    An ion's own median is no common zero, because each ion sees other parts of the surface.
    """
    weight = np.array([ion.information for ion in surveyed])
    delay = np.array([ion.delay for ion in surveyed])
    share = weight / weight.sum(axis=0).clip(1e-300)
    normal = np.diag(weight.sum(axis=1)) - weight @ share.T
    right = (weight * (delay - (share * delay).sum(axis=0))).sum(axis=1)
    # The ridge leaves ions that share no tile with others at their own median.
    ridge = np.diag(1e-6 * weight.sum(axis=1) + 1e-300)
    return np.asarray(np.linalg.solve(normal + ridge, right))


def moves(ion: Medians) -> bool:
    """Whether its tiles differ by more than noise."""
    tiles = np.count_nonzero(ion.information)
    if tiles < 2:
        return False
    misfit = ion.information @ _centred(ion.delay, ion.information) ** 2
    return bool(misfit - _TOLERATED * (tiles - 1) > _STRUCTURE * np.sqrt(2 * (tiles - 1)))


def _support(ion: Medians, others: Iterable[Medians]) -> float:
    """In σ, how much better the other ions fit moving with this one than standing still."""
    votes = np.array([_vote(ion, other) for other in others]).reshape(-1, 2)
    evidence, power = votes.clip(-_LOUDEST, _LOUDEST).T
    return float(evidence @ power / (np.linalg.norm(power) or 1))


def _vote(ion: Medians, other: Medians) -> tuple[float, float]:
    """Another ion's evidence for the shifts, and its value if that followed fully, both in σ.

    Its delays are regressed on the ion's. Removing the shifts narrows it if the slope exceeds ½.
    """
    shared = (ion.information > 0) & (other.information > 0)
    if shared.sum() < 2:
        return 0.0, 0.0
    weight = 1 / (1 / ion.information[shared] + 1 / other.information[shared])
    claimed, seen = _centred(ion.delay[shared], weight), _centred(other.delay[shared], weight)
    signal = max(float(weight @ (claimed**2 - 1 / ion.information[shared])), 0)
    noise = float(np.sqrt((weight * claimed) ** 2 @ (1 / other.information[shared]))) or 1
    return (float(weight @ (claimed * seen)) - signal / 2) / noise, signal / 2 / noise


def _centred(values: Floats, weight: Floats) -> Floats:
    return np.asarray(values - weight @ values / weight.sum())
