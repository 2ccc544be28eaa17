"""Where each reference is expected, and which peaks there could be it."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from tofpeak.calibration.flight_times import FlightTimes, stated_time
from tofpeak.calibration.references import Targets
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.calibration import CalibrationSettings, StatedAxis
from tofpeak.types.errors import InputError

MOST_CANDIDATES = 60  # for one reference; the faintest beyond that are passed over
NEIGHBOURHOOD = 30  # search windows either side, within which a peak's brightness is ranked


@dataclass(frozen=True, eq=False)
class Expectation:
    """For each reference: its expected time, how far off that may be, and the FWHM there."""

    root: Floats
    time: Floats
    window: Floats
    width: Floats
    hinted: Bools


@dataclass(frozen=True, eq=False)
class Candidates:
    """The peaks in one reference's window.

    `rarity` is the stretch of time in which chance would supply one peak as convincing.
    """

    peak: Ints
    rarity: Floats


def expect(
    targets: Targets, axis: StatedAxis | None, peaks: FlightTimes, settings: CalibrationSettings
) -> Expectation:
    """`targets.channel` must be on the time scale of `peaks`."""
    root, hinted = np.sqrt(targets.mz), np.isfinite(targets.channel)
    if hinted.sum() >= 2:
        slope, origin = stats.siegelslopes(targets.channel[hinted], root[hinted])
        if slope <= 0:
            raise InputError("The references' channels fall as their masses rise; check the pairs.")
        time = slope * root + origin
    elif axis is None:
        raise InputError(
            "The spectrum has no m/z axis, so at least two references need an approximate "
            '`channel`, as in {"mz": 7034, "channel": 8100}.'
        )
    else:
        time = stated_time(axis, targets.mz)
        if hinted.any():
            time += (targets.channel - time)[hinted] * root / root[hinted]
    if hinted.any():
        # Two rough channels fix the line less well the farther it is carried beyond them.
        low, high = root[hinted].min(), root[hinted].max()
        lever = np.abs(2 * root - low - high) / (high - low) if high > low else root / high
        window = (settings.tolerance_channels or 0) * np.maximum(lever, 1)
    else:
        window = 0.5e-6 * settings.tolerance_ppm * (time - (axis.origin if axis else 0))
    width = _typical_width(peaks, time)
    return Expectation(root, time, window + width, width, hinted)


def _typical_width(peaks: FlightTimes, time: Floats) -> Floats:
    nearest = np.argsort(np.abs(peaks.time - time[:, None]), axis=1)[:, :5]
    return np.asarray(np.median(peaks.width[nearest], axis=1))


def find_candidates(
    peaks: FlightTimes, area: Floats, centre: float, window: float, hint_width: float | None
) -> Candidates:
    """People calibrate on prominent peaks, so the n-th brightest nearby is given weight 1/n.

    With `hint_width`, `centre` is a channel that the user gave, and peaks close to it gain weight.
    Peaks with an `area` of −∞ are passed over.
    """
    distance = np.abs(peaks.time - centre)
    nearby = np.flatnonzero((distance <= NEIGHBOURHOOD * window) & (area > -np.inf))
    nearby = nearby[np.argsort(-area[nearby], kind="stable")]
    recorded = np.clip(
        centre + NEIGHBOURHOOD * window * np.array([-1, 1]),
        peaks.time.min() - window,
        peaks.time.max() + window,
    )
    weight = 1 / np.arange(1, len(nearby) + 1)
    rarity = np.ptp(recorded) * weight / weight.sum()
    if hint_width is not None:
        mean_closeness = np.log1p(window / hint_width) / window
        rarity /= (distance[nearby] + hint_width) * mean_closeness
    inside = np.flatnonzero(distance[nearby] <= window)
    best = inside[np.argsort(-rarity[inside], kind="stable")[:MOST_CANDIDATES]]
    return Candidates(nearby[best], rarity[best])
