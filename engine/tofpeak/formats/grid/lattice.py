"""Find the regular grid that the rows of a sparse profile lie on.

Only the gaps between rows are modelled. In a coordinate u in which the channels are nearly even,
a gap g spans n = g · ρ(u) channels, where the density ρ is a low polynomial. ρ is fitted to the
smallest gaps, and then to ever longer ones as soon as it can count them without doubt. A slip in
a long gap therefore stays in that gap, where it is harmless.

The channels may be even in √(m/z), m/z, log m/z, 1/√(m/z) or 1/(m/z). The fit allows for the
rounding of the printed digits and of float32.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tofpeak.formats.grid.rounding import Rounding, spread, spread_rows
from tofpeak.types.base import Floats

# u = m/z to this power: flight time, even m/z bins, even ppm bins, an Orbitrap, and an FT-ICR.
_MZ_POWERS = (0.5, 1.0, 0.0, -0.5, -1.0)
_DEGREES = (0, 1, 2, 4)  # of ρ: the square-root law, a quadratic term, a cubic, a fitted correction
_REACH = (1, 1, 1, 2, 4, 16, 64, 256, *[np.inf] * 10)  # channels in the longest gap of each round
_FITTED_GAPS = 4000
_LAW_ERROR = 0.02  # channels: what a smooth law may miss a true position by
_EXACT_ERROR = 1e-4  # the same, where the law is the very one that the instrument used
_MOST_LAW_SIGMA = 0.15  # channels: a gap known to this standard deviation can be counted
_COUNTABLE = 0.5  # rounding of more than half a channel hides whether a channel is missing
_SURE, _ENOUGH = 0.995, 0.9  # shares of the gaps that are whole numbers of channels
_DENSE_RUN = 48  # rows


@dataclass(frozen=True, eq=False)
class Lattice:
    """The channels from each row to the next, and the axis with coarse rounding taken out."""

    steps: Floats
    axis: Floats


@dataclass(frozen=True, eq=False)
class _Gaps:
    length: Floats
    rounding: Floats
    place: Floats
    """The middle of the gap, from −1 at the record's start to 1 at its end."""

    def some(self, count: int) -> "_Gaps":
        rows = spread_rows(len(self.length), count)
        return _Gaps(self.length[rows], self.rounding[rows], self.place[rows])


@dataclass(frozen=True, eq=False)
class _Fit:
    law: Floats
    whole: float
    """The share of the judged gaps that are a whole number of channels."""
    judged: float
    """The share of the gaps that the law is precise enough to judge."""


def find_lattices(
    axis: Floats, rounding: Rounding, *, is_mz: bool, ions: bool
) -> Iterator[Lattice]:
    """Every grid that fits the axis, likeliest first.

    `ions` says that the rows are single ions, so no two of them need be in adjacent channels.
    """
    printed, exact = rounding.quantum(axis), rounding.float_quantum(axis)
    trials = [(power, printed) for power in (_MZ_POWERS if is_mz else (1.0,))]
    trials.insert(2 if is_mz else 0, (1.0, exact))
    for power, quantum in trials:
        if power <= 0 and axis[0] <= 0:
            continue
        coordinate, slope = _coordinate(axis, quantum, power)
        blur, ends = quantum * slope, coordinate[[0, -1]]
        middle = (coordinate[1:] + coordinate[:-1] - ends.sum()) / np.ptp(ends)
        gaps = _Gaps(np.diff(coordinate), (blur[1:] + blur[:-1]) / 2, middle)
        law = _find_law(gaps, divide=ions and power >= 0.5 and quantum is printed)
        if law is not None:
            density = np.asarray(np.polynomial.chebyshev.chebval(gaps.place, law), np.float64)
            if density.min() > 0:
                yield _count(axis, gaps, density, blur, slope)


def dense_run_lattice(mz: Floats, rounding: Rounding) -> Lattice | None:
    """A flight-time grid for m/z so coarsely rounded that single gaps say nothing.

    Inside a strong peak no channel is empty, so the densest runs of rows give the channel width.
    """
    if len(mz) < 4 * _DENSE_RUN:
        return None
    quantum = rounding.quantum(mz)
    root, slope = _coordinate(mz, quantum, 0.5)
    width = (root[_DENSE_RUN:] - root[:-_DENSE_RUN]) / _DENSE_RUN
    error = (quantum * slope)[:-_DENSE_RUN] / _DENSE_RUN
    dense = (width - error <= np.min(width + error)) & (error < 0.2 * width)
    if dense.sum() < _DENSE_RUN:
        return None
    step = np.average(width[dense], weights=error[dense] ** -2)
    position = _place((root - root[0]) / step, quantum * slope / step / 2 + 0.5)
    smooth = np.maximum(root[0] + position * step, 0) ** 2
    if np.mean(np.abs(smooth - mz) <= quantum + 2 * step / slope) < _SURE:
        return None
    return Lattice(np.diff(position), smooth)


def _coordinate(axis: Floats, quantum: Floats, power: float) -> tuple[Floats, Floats]:
    """The rising coordinate u, and du/dx."""
    if power == 1:
        return axis, np.ones(len(axis))
    slope = np.maximum(axis, quantum / 4) ** (power - 1)
    return (
        (np.log(axis), slope) if power == 0 else (np.sign(power) * axis**power, abs(power) * slope)
    )


def _find_law(gaps: _Gaps, *, divide: bool) -> Floats | None:
    """The Chebyshev coefficients of ρ. With `divide`, the smallest gap may be several channels."""
    clear = gaps.length[gaps.length > 2.5 * gaps.rounding]
    if len(clear) < 3:
        return None
    sample = gaps.some(_FITTED_GAPS)
    smallest, low = float(clear.min()), float(np.quantile(spread(clear, 20_000), 0.05))
    for step in (low, smallest) if smallest < 0.7 * low else (low,):
        loose = _best_fit(sample, step, _LAW_ERROR)
        if loose.whole >= _ENOUGH and loose.whole * loose.judged == 1:
            return loose.law
        if loose.whole >= _ENOUGH or divide:  # an exact law can count the longest gaps as well
            exact = _best_fit(sample, step, _EXACT_ERROR)
            if exact.whole >= _SURE and exact.judged >= loose.judged * (loose.whole >= _ENOUGH):
                return exact.law
        if loose.whole >= _ENOUGH:
            return loose.law
    if not divide or len(clear) < 20:  # fewer gaps would fit some fine grid by chance
        return None
    fits = (_fit(sample, smallest / count, count, 0, _EXACT_ERROR) for count in range(2, 25))
    return next((fit.law for fit in fits if fit.whole >= _SURE), None)


def _best_fit(gaps: _Gaps, step: float, error: float) -> _Fit:
    fits = []
    for degree in _DEGREES:
        fits.append(_fit(gaps, step, 1, degree, error))
        if fits[-1].whole >= (_SURE if error == _LAW_ERROR else 1) or len(gaps.length) < 10 * (
            degree + 1
        ):
            break
    return max(fits, key=lambda fit: fit.whole)


def _fit(gaps: _Gaps, step: float, first: int, degree: int, error: float) -> _Fit:
    """Grow a law from a guess at the channel width. The smallest gap spans `first` channels."""
    basis = np.polynomial.chebyshev.chebvander(gaps.place, degree)
    design = basis * (gaps.length / step)[:, None]
    prior = np.diag([1e-6, *(10.0 * order**4 for order in range(1, degree + 1))])
    law, law_sigma, settled = np.eye(degree + 1)[0], np.zeros(len(basis)), -1
    for turn, reach in enumerate(_REACH):
        spanned, blur = design @ law, gaps.rounding / step * np.abs(basis @ law)
        count = spanned.round()
        tried = (blur < _COUNTABLE) & ((law_sigma < _MOST_LAW_SIGMA) | (count == 1))
        tried &= (count > 0) & (count <= reach * first)
        used = tried & (abs(spanned - count) < (0.5 if turn < 3 else blur + 0.1 + 3 * law_sigma))
        if used.sum() <= 0.6 * tried.sum():
            return _Fit(law, 0, 0)
        if reach == np.inf and used.sum() == settled:
            break
        settled = used.sum()
        # Rounding is in the lengths, so the counts serve as instrumental variables.
        weight = 1 / (blur[used] ** 2 / 6 + error**2)
        instrument = (basis[used] * (count[used] * weight)[:, None]).T
        try:
            covariance = np.linalg.inv(instrument @ design[used] + prior)
        except np.linalg.LinAlgError:
            return _Fit(law, 0, 0)
        law = covariance @ (instrument @ count[used])
        law_sigma = np.sqrt(np.abs(np.einsum("ij,ij->i", design @ covariance, design)))
    return _Fit(law / step, *_judge(design @ law, blur, law_sigma))


def _judge(spanned: Floats, blur: Floats, law_sigma: Floats) -> tuple[float, float]:
    countable = blur < _COUNTABLE
    judged = countable & (law_sigma < _MOST_LAW_SIGMA)
    if judged.sum() < max(3, 0.5 * countable.sum()):
        return 0, 0
    miss = (spanned - np.maximum(spanned.round(), 1))[judged]
    # Coarse rounding excuses almost any miss, so the misses must also gather around zero.
    if np.mean(np.cos(2 * np.pi * miss)) < 0.7 * np.mean(np.sinc(blur[judged]) ** 2):
        return 0, 0
    whole = np.abs(miss) <= blur[judged] + 3 * _LAW_ERROR + 2 * law_sigma[judged]
    return float(whole.mean()), float(judged.sum() / countable.sum())


def _count(axis: Floats, gaps: _Gaps, density: Floats, blur: Floats, slope: Floats) -> Lattice:
    spanned = gaps.length * density
    steps = np.maximum(spanned.round(), 1)
    coarse = gaps.rounding * density >= _COUNTABLE
    if not coarse.any():
        return Lattice(steps, axis)
    position, density = np.r_[0, np.cumsum(spanned)], np.r_[density[0], density]
    nearest_fine = np.flatnonzero(~coarse)[:200]
    position -= np.angle(np.exp(2j * np.pi * position[nearest_fine]).sum()) / (2 * np.pi)
    placed = _place(position, blur * density / 2 + 0.25)
    moved = np.where(np.r_[coarse, False], (placed - position) / (density * slope), 0)
    smooth = np.maximum.accumulate(np.maximum(axis + moved, min(axis[0], 0)))
    return Lattice(np.where(coarse, np.diff(placed), steps), smooth)


def _place(position: Floats, slack: Floats) -> Floats:
    """Whole, rising positions near the given ones, with no more holes than the slack demands."""
    row = np.arange(len(position))
    earliest = np.maximum.accumulate(np.ceil(position - slack) - row)
    latest = np.minimum.accumulate((np.floor(position + slack) - row)[::-1])[::-1]
    placed: Floats = np.floor((earliest + latest) / 2 + 0.25) + row
    return placed
