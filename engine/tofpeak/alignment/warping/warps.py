"""The warp that brings one spectrum's times onto a set of master times.

A warp is three coefficients: time t moves by c₀ + c₁x + c₂x², where x runs from −1 to 1 over the
record.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tofpeak.alignment.binning import Bins
from tofpeak.alignment.scale import Scale
from tofpeak.alignment.times import TimedPeaks
from tofpeak.alignment.warping.evidence import log_odds_of_warp
from tofpeak.numerics.jit import kernel, lean_kernel
from tofpeak.types.base import Floats
from tofpeak.types.studies.peak_table import Warp
from tofpeak.types.studies.study_settings import AlignSettings

TERMS = {"none": 0, "shift": 1, "linear": 2, "quadratic": 3}
LEAST_SEARCH = 10.0  # widths
FIRST_SEARCH = 4  # how many times narrower the first search is
CONVINCING = 0.7  # the share of landmarks whose match makes a wider search needless
MOST_STEPS = 150  # of the search, each way; the fit makes up for a coarser grid
LEAST_ODDS = 100.0  # against chance, for a single try
STUDENT = 4.0  # degrees of freedom of the residuals: heavy tails pass over wrong matches


@dataclass(frozen=True, eq=False)
class Warper:
    """Finds and applies warps over one record."""

    middle: float
    half: float
    scale: Scale
    terms: int
    reach: float

    @classmethod
    def over(cls, first: float, last: float, scale: Scale, settings: AlignSettings) -> "Warper":
        widest = float(scale.width.max())
        reach = max(LEAST_SEARCH * widest, abs(last) * settings.max_drift_ppm / 2e6)
        half = max((last - first) / 2, 3 * reach)
        return cls((first + last) / 2, half, scale, TERMS[settings.warp], reach)

    def move(self, warp: Floats, time: Floats) -> Floats:
        return _moves(warp, self.middle, self.half, time)

    def apply(self, warp: Floats, time: Floats) -> Floats:
        return time + self.move(warp, time)

    def invert(self, warp: Floats, warped: Floats) -> Floats:
        return _inverted(warp, self.middle, self.half, warped)

    def record(self, warp: Floats) -> Warp:
        zero = -self.middle / self.half
        return Warp(
            shift=warp[0] + zero * (warp[1] + zero * warp[2]),
            stretch=(warp[1] + 2 * zero * warp[2]) / self.half,
            curvature=warp[2] / self.half**2,
        )

    def search(
        self, peaks: TimedPeaks, landmarks: Bins, prominence: Floats, tries: int = 1
    ) -> Floats | None:
        """The warp that best matches landmarks; None if chance could give it in so many `tries`.

        Most spectra are nearly right, so the whole reach is searched only if a part of it fails.
        """
        if self.terms == 0:
            return np.zeros(3)
        if len(landmarks) == 0:
            return None
        best, highest, time = None, np.log(LEAST_ODDS * tries), peaks.time[peaks.landmarks]
        for reach in (self.reach / FIRST_SEARCH, self.reach):
            warp = self._search_within(reach, peaks, landmarks, prominence)
            log_odds, matched = log_odds_of_warp(
                time, self.move(warp, time), self.scale.at(time), landmarks.time, self.terms
            )
            if log_odds > highest:
                best, highest = warp, log_odds
                if matched > CONVINCING:
                    break
        return best

    def refine(self, peaks: TimedPeaks, bins: Bins, warp: Floats) -> Floats:
        """Improve a warp that is already right to a fraction of a width, using every peak."""
        return self._fit(peaks.time, peaks.variance, bins, warp, 0.1 * self._narrowest)

    def _search_within(
        self, reach: float, peaks: TimedPeaks, landmarks: Bins, prominence: Floats
    ) -> Floats:
        time = peaks.time[peaks.landmarks]
        width = self.scale.at(time)
        steps = int(min(max(3 * reach / width.min(), 1), MOST_STEPS))
        own, votes = (
            np.array([time, self._x(time), width, peaks.prominence]),
            np.empty(2 * steps + 1),
        )
        slopes = steps if self.terms > 1 else 0
        line = _vote(own, landmarks.time, prominence, reach / steps, slopes, votes)
        variance = peaks.variance[peaks.landmarks]
        return self._fit(time, variance, landmarks, np.array([*line, 0]), reach / steps)

    @cached_property
    def _narrowest(self) -> float:
        return float(self.scale.width.min())

    @cached_property
    def _precision(self) -> Floats:
        """Priors keep a warp modest where too few peaks fix it; a curve is rarely a width deep."""
        sigmas = np.array([self.reach, self.reach, self.scale.width.max()])
        return np.where(np.arange(3) < self.terms, sigmas**-2, 0)

    def _x(self, time: Floats) -> Floats:
        return (time - self.middle) / self.half

    def _fit(
        self, time: Floats, variance: Floats, bins: Bins, warp: Floats, slack: float
    ) -> Floats:
        if self.terms == 0 or len(bins) == 0:
            return warp
        precision, warp, spread = self._precision, warp.copy(), bins.variance + bins.excess_variance
        _robust_fit(
            time, self._x(time), variance, bins.time, spread, bins.width, precision, slack, warp
        )
        return warp


@kernel
def _moves(warp: Floats, middle: float, half: float, time: Floats) -> Floats:
    moves = np.empty(len(time))
    for i in range(len(time)):
        x = (time[i] - middle) / half
        moves[i] = warp[0] + x * (warp[1] + x * warp[2])
    return moves


@kernel
def _inverted(warp: Floats, middle: float, half: float, warped: Floats) -> Floats:
    time = warped.copy()
    for _ in range(5):
        for i, move in enumerate(_moves(warp, middle, half, time)):
            time[i] = warped[i] - move
    return time


@lean_kernel
def _vote(
    own: Floats, master: Floats, prominence: Floats, step: float, slopes: int, votes: Floats
) -> tuple[float, float]:
    """A Hough transform: each pair of a peak and a master peak votes for the lines that join them.

    Prominent pairs count most, so that a pattern is not matched one isotope or one monomer along.
    Of lines with nearly equal votes the one that moves the spectrum least wins. The rows of `own`
    are the landmarks' time, x, width and prominence.
    """
    time, x, width = own[0], own[1], own[2]
    steps = len(votes) // 2
    best, best_shift, best_slope = -1.0, 0.0, 0.0
    for slope in range(-slopes, slopes + 1):
        room, first = steps - abs(slope), 0
        for shift in range(len(votes)):
            votes[shift] = 0.0
        for i in range(len(time)):
            radius = width[i] / (2 * step) + 0.5
            moved = time[i] + slope * step * x[i]
            while first < len(master) and master[first] < moved - (room + 1) * step:
                first += 1
            j = first
            while j < len(master) and master[j] <= moved + (room + 1) * step:
                centre = steps + (master[j] - moved) / step
                shift = int(centre - radius + 1) if centre > radius else 0
                while shift < centre + radius and shift < len(votes):
                    off = (shift - centre) / radius
                    votes[shift] += (1 - off * off) * own[3, i] * prominence[j]
                    shift += 1
                j += 1
        for shift in range(-room, room + 1):
            score = votes[steps + shift] - 0.3 * (abs(shift) + abs(slope)) / steps
            if score > best:
                best, best_shift, best_slope = score, shift * step, slope * step
    return best_shift, best_slope


@lean_kernel
def _robust_fit(
    time: Floats,
    x: Floats,
    variance: Floats,
    master: Floats,
    master_variance: Floats,
    width: Floats,
    precision: Floats,
    slack: float,
    warp: Floats,
) -> None:
    """Reweighted least squares for Student residuals: weight (ν + 1) / (νσ² + r²).

    Each peak is matched anew to its nearest master peak in every round. `slack`, the error of
    the starting warp, adds to σ and to the tolerance, and halves each round.
    """
    for _ in range(12):
        s0 = s1 = s2 = s3 = s4 = r0 = r1 = r2 = 0.0
        j = 0
        for i in range(len(time)):
            u = x[i]
            warped = time[i] + warp[0] + u * (warp[1] + u * warp[2])
            while j + 1 < len(master) and master[j] + master[j + 1] < 2 * warped:
                j += 1
            r = master[j] - warped
            if abs(r) < width[j] / 2 + 2 * slack:
                spread = variance[i] + master_variance[j] + slack * slack
                w = (STUDENT + 1) / (STUDENT * spread + r * r)
                s0, s1, s2 = s0 + w, s1 + w * u, s2 + w * u * u
                s3, s4 = s3 + w * u * u * u, s4 + w * u * u * u * u
                r0, r1, r2 = r0 + w * r, r1 + w * r * u, r2 + w * r * u * u
        _step(warp, precision, s0, s1, s2, s3, s4, r0, r1, r2)
        slack /= 2


@lean_kernel
def _step(
    warp: Floats,
    precision: Floats,
    s0: float,
    s1: float,
    s2: float,
    s3: float,
    s4: float,
    r0: float,
    r1: float,
    r2: float,
) -> None:
    """Solve the normal equations, s_k = Σ w xᵏ and r_k = Σ w r xᵏ, for terms with a precision."""
    a, p = s0 + precision[0], r0 - precision[0] * warp[0]
    b = s2 * (1 + 1e-12) + precision[1] - s1 * s1 / a
    q = r1 - precision[1] * warp[1] - s1 * p / a
    cross, slope, curve = s3 - s1 * s2 / a, 0.0, 0.0
    if precision[2] > 0:
        c = s4 * (1 + 1e-12) + precision[2] - s2 * s2 / a - cross * cross / b
        curve = (r2 - precision[2] * warp[2] - s2 * p / a - cross * q / b) / c
    if precision[1] > 0:
        slope = (q - cross * curve) / b
    warp[0] += (p - s1 * slope - s2 * curve) / a
    warp[1] += slope
    warp[2] += curve
