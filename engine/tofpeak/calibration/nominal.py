"""The nominal masses of a SIMS spectrum, from the pattern of its peaks alone.

Light ions lie in a narrow band about each whole number, and few masses between 3 and 11 or 20 and
22 are taken. Any two peaks, given two masses, fix a law t = a√m + b. The right law is the one that
puts the other bright peaks into those bands.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.special import expit

from tofpeak.calibration.flight_times import FlightTimes
from tofpeak.types.assignment import Polarity
from tofpeak.types.base import Floats, Ints
from tofpeak.types.calibration import StatedAxis

HIGHEST = 130  # the nominal mass beyond which the bands are too wide to tell laws apart
USUALLY_BRIGHT = (12, 13, 15, 16, 17, 19, 23, 25, 27, 29, 35, 39, 41, 43, 49, 55, 56, 69, 73, 77)
SELDOM_TAKEN = (3, 4, 5, 6, 8, 9, 10, 20, 21, 22)
STRAY = 0.05  # the share of bright peaks that are off the bands: metastable or doubly charged ions
ANCHORS, STRONGEST, REFINED = 30, 90, 300  # peaks that propose laws, that judge them; laws kept
LEAST_LOG_ODDS = 18.0  # against chance; the best of 10⁵ laws on random peaks reaches about 12
LEAST_LEAD = 5.0  # in log odds, over any other numbering of the masses
# In each pair of nominal masses the first is the brighter among cations, the second among anions.
POLARITY_PAIRS = (
    *((15, 13), (15, 16), (15, 17), (23, 16), (23, 19), (27, 17), (27, 25), (29, 25), (29, 13)),
    *((39, 35), (43, 16), (55, 49), (41, 25), (57, 49), (53, 48)),
)


@dataclass(frozen=True, eq=False)
class _Peaks:
    time: Floats
    width: Floats


def find_nominal_axis(
    peaks: FlightTimes, area: Floats, stated: StatedAxis | None, tolerance: float
) -> tuple[float, float] | None:
    """a and b, good to a few hundredths of a mass unit, or None if no numbering stands out.

    With a `stated` axis, only laws within the relative `tolerance` of its masses are tried.
    """
    ranked = _by_prominence(area)
    strongest = _Peaks(peaks.time[ranked[:STRONGEST]], peaks.width[ranked[:STRONGEST]])
    laws = _laws_through_pairs(peaks.time[ranked[:ANCHORS]], np.array(USUALLY_BRIGHT, float))
    if stated is not None:
        own = np.array([[stated.slope, stated.origin]])
        root = np.sqrt([15.0, 100.0])
        moved = (laws[:, :1] * root + laws[:, 1:] - stated.origin) / (stated.slope * root) - 1
        laws = np.vstack([own, laws[np.abs(2 * moved).max(axis=1) < tolerance]])
    if len(laws) == 0:
        return None
    first = _Peaks(strongest.time[:ANCHORS], strongest.width[:ANCHORS])
    laws = laws[np.argsort(-_log_odds(laws, first, blur=0.03))[:REFINED]]
    laws = np.vstack([laws, _refit(_refit(laws, strongest), strongest)])
    score = _log_odds(laws, strongest, blur=0.01)
    nominal = _masses(laws, strongest.time).round()
    best = score.argmax()
    light = (nominal[best] > 0) & (nominal[best] <= HIGHEST)
    if score[best] < LEAST_LOG_ODDS:
        return None
    rivals = (nominal[:, light] != nominal[best, light]).mean(axis=1) > 0.3
    if score[best] - score[rivals].max(initial=-np.inf) < LEAST_LEAD:
        return None
    return float(laws[best, 0]), float(laws[best, 1])


def _laws_through_pairs(time: Floats, mz: Floats) -> Floats:
    """A row (a, b) for each way of giving two of the masses, well apart, to two of the peaks."""
    times = np.array(list(combinations(np.unique(time), 2))).reshape(-1, 1, 2)
    roots = np.sqrt([pair for pair in combinations(np.sort(mz), 2) if pair[1] > 1.5 * pair[0]])
    slope = (times[..., 1] - times[..., 0]) / (roots[:, 1] - roots[:, 0])
    return np.column_stack([slope.ravel(), (times[..., 0] - slope * roots[:, 0]).ravel()])


def polarity_shown(mz: Floats, area: Floats, margin: float = 0.25) -> Polarity | None:
    """The polarity, from which nominal masses are bright. None unless their mean contrast, from
    −1 to 1, exceeds the `margin`."""
    known = (mz > 0) & (mz < HIGHEST) & (area > 0)
    total = np.sqrt(np.bincount(mz[known].round().astype(int), area[known], HIGHEST + 1))
    cation, anion = total[np.array(POLARITY_PAIRS).T]
    seen = cation + anion > 0
    if seen.sum() < 6:
        return None
    vote = np.mean((cation - anion)[seen] / (cation + anion)[seen])
    return "positive" if vote > margin else "negative" if vote < -margin else None


def share_too_heavy(mz: Floats, fwhm: Floats, area: Floats) -> float:
    """Of the prominent light peaks, the share that lie above any ion of their nominal mass."""
    chosen = _by_prominence(area)[:STRONGEST]
    chosen = chosen[(mz[chosen] > 0) & (mz[chosen] < HIGHEST)]
    nominal = mz[chosen].round().astype(int)
    excess = mz[chosen] - nominal - _bands()[1][nominal]
    return float(np.mean(excess > 0.005 + 0.5 * fwhm[chosen])) if len(chosen) else 1.0


def _by_prominence(area: Floats) -> Ints:
    """The brightest first, but light ions, which tell most, may be fainter than heavy ones."""
    rank = np.argsort(np.argsort(-area, kind="stable"))
    contenders = np.flatnonzero((rank < 600) | (np.arange(len(area)) < 600))
    rank = rank[contenders]
    brighter_before = np.tril(rank < rank[:, None]).sum(axis=1)
    return contenders[np.argsort((1 + rank) * (1 + brighter_before), kind="stable")]


@cache
def _bands() -> tuple[Floats, Floats]:
    """The least and the greatest mass defect at each nominal mass: metals, and saturated ions."""
    hydrogens = np.zeros(HIGHEST + 2)
    for carbon, nitrogen, oxygen in product(range(11), range(3), range(3)):
        for count in range(2 * carbon + nitrogen + 4):
            if (mass := 12 * carbon + 14 * nitrogen + 16 * oxygen + count) < len(hydrogens):
                hydrogens[mass] = max(hydrogens[mass], count)
    hydrogens[6:12] = 2  # lithium and boron
    nominal = np.arange(len(hydrogens))
    return np.where(nominal < 23, -0.0004, -0.0013) * nominal, 0.0078 * hydrogens


def _masses(laws: Floats, time: Floats) -> Floats:
    return np.asarray(np.maximum((time - laws[:, 1:]) / laws[:, :1], 0) ** 2)


def _band_density(laws: Floats, peaks: _Peaks, blur: float) -> tuple[Floats, Floats]:
    """Each peak's mass under each law, and its density in the bands, over that by chance."""
    mass = np.minimum(_masses(laws, peaks.time), HIGHEST + 1)
    nominal = mass.round().astype(int)
    low, high = (edge[nominal] for edge in _bands())
    soft = blur + 0.4 * peaks.width * np.sqrt(mass) / laws[:, :1]
    defect = mass - nominal
    inside = expit((defect - low + soft) / soft * 2) * expit((high + soft - defect) / soft * 2)
    taken = np.ones(HIGHEST + 2)
    taken[[0, *SELDOM_TAKEN]] = 0, *[0.1] * len(SELDOM_TAKEN)
    return mass, taken[nominal] * inside / np.minimum(high - low + 2 * soft, 1)


def _log_odds(laws: Floats, peaks: _Peaks, blur: float) -> Floats:
    """Peaks that crowd on one nominal mass, as a bright one's shoulders do, count once."""
    mass, density = _band_density(laws, peaks, blur)
    order = np.argsort(peaks.time)
    mass, gain = mass[:, order], np.log(STRAY + (1 - STRAY) * density[:, order])
    repeated = np.diff(mass.round(), axis=1, prepend=-1) == 0
    gain = np.where(repeated, np.minimum(gain, 0), gain)
    return np.asarray(np.where(mass > HIGHEST, 0, gain).sum(axis=1))


def _refit(laws: Floats, peaks: _Peaks) -> Floats:
    """Least squares on the middles of the bands, for the peaks that are near one."""
    mass, density = _band_density(laws, peaks, blur=0.05)
    nominal = np.maximum(mass.round().astype(int), 1)
    low, high = (edge[nominal] for edge in _bands())
    root = np.sqrt(nominal + (low + high) / 2)
    weight = (density > 1) * (mass <= HIGHEST) * nominal / (high - low + 0.03) ** 2 + 1e-9
    weight /= weight.sum(axis=1, keepdims=True)
    centred = root - (weight * root).sum(axis=1, keepdims=True)
    slope = (weight * centred) @ peaks.time / np.maximum((weight * centred**2).sum(axis=1), 1e-12)
    fitted = np.column_stack([slope, weight @ peaks.time - slope * (weight * root).sum(axis=1)])
    return np.where(slope[:, None] > 0, fitted, laws)
