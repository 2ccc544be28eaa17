"""Found peaks compared with a simulation's truth."""

import numpy as np

from tofpeak.simulation.spectra import Instrument, SimulatedSpectrum, expected_ions
from tofpeak.types.base import Bools, Floats, Ints

PULSE_EXCESS = 4 / 3  # the variance of an analog detector's uneven pulses over that of counting


def match_peaks(found: Floats, truth: SimulatedSpectrum) -> tuple[Ints, Ints]:
    """Indices of found channels and of true peaks, paired nearest first within half a FWHM."""
    order, reach = np.argsort(found), truth.fwhm_channels / 2
    firsts, stops = np.searchsorted(found[order], [truth.channel - reach, truth.channel + reach])
    options = sorted(
        (abs(found[i] - truth.channel[j]) / reach[j], int(i), j)
        for j in range(len(reach))
        for i in order[firsts[j] : stops[j]]
    )
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for _, i, j in options:
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return np.array(list(pairs), np.int64), np.array(list(pairs.values()), np.int64)


def findable(instrument: Instrument, truth: SimulatedSpectrum) -> Bools:
    """The true peaks that a good picker owes: 5σ over all else, and 0.7 FWHM from a larger one."""
    gain = instrument.gain or 1.0
    ions, width = truth.area / gain, truth.fwhm_channels
    rate = expected_ions(instrument, truth.channel, width, ions)[truth.channel.round().astype(int)]
    if instrument.gain:
        rate = PULSE_EXCESS * rate + 3 * (instrument.electronic_noise / gain) ** 2
    distance = np.abs(truth.channel - truth.channel[:, None]) / width[:, None]
    is_hidden = ((distance < 0.7) & (ions > ions[:, None])).any(axis=1)
    return np.asarray((ions > 5 * np.sqrt(2 * width * rate)) & ~is_hidden)


def f1_score(found: Floats, truth: SimulatedSpectrum, owed: Bools) -> float:
    """A true peak that is not owed counts neither as missed nor, if found, as false."""
    _, matched = match_peaks(found, truth)
    hits = int(owed[matched].sum())
    return 2 * hits / (hits + int(owed.sum()) + len(found) - len(matched))


def spread(values: Floats) -> float:
    """A robust standard deviation about 0."""
    return float(1.4826 * np.median(np.abs(values)))
