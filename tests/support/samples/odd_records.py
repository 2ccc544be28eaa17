"""Short records of every kind, some then spoilt."""

import numpy as np

from tofpeak import Instrument, Spectrum, simulate_spectrum


def odd_record(seed):
    rng = np.random.default_rng(seed)
    size = int(10 ** rng.uniform(1.2, 3.7))
    instrument = Instrument(
        channels=size,
        line_shape=rng.choice(["gaussian", "flight_time", "pedestal", "fronting"]),
        fwhm_channels=tuple(10 ** rng.uniform(-0.3, 2, 2)),
        background=tuple(10 ** rng.uniform(-3, 3, 2)),
        gain=None if rng.random() < 0.5 else 10 ** rng.uniform(-1, 2),
    )
    peaks = int(rng.integers(0, 30))
    ions = 10 ** rng.uniform(0, 8, peaks)
    y = simulate_spectrum(instrument, peaks=peaks, ions=ions, seed=seed).spectrum.intensity
    for _ in range(rng.integers(0, 3)):
        start, stop = np.sort(rng.integers(0, size, 2))
        match rng.integers(8):
            case 0:
                y[start:stop] = 0
            case 1:
                y[start:stop] += 10 ** rng.uniform(0, 7)
            case 2:
                y = y.clip(max=np.quantile(y, rng.uniform(0.3, 1)))
            case 3:
                y = y * 10 ** rng.uniform(-20, 20)
            case 4:
                y = -y
            case 5:
                y[start] = 10 ** rng.uniform(0, 12)
            case 6:
                y = np.repeat(y, 4)[:size]
            case 7:
                y = np.where(y > np.quantile(y, 0.9), y, 0)
    return Spectrum(y, np.arange(size, dtype=float))
