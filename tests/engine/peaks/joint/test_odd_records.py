"""Whatever the record, the picker gives a well-formed list or a clear refusal."""

import importlib
import json
import pkgutil

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from tofpeak import InputError, Instrument, JointSettings, Spectrum, pick, simulate_spectrum
from tofpeak.peaks import joint
from tofpeak.peaks.joint.warm_up import warm_up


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


SETTINGS = [
    JointSettings(),
    JointSettings(),
    JointSettings(false_peaks=1e4),
    JointSettings(noise="analog", line_shape="gaussian"),
    JointSettings(fwhm_channels=5, background=0),
    JointSettings(pulses=10**9),
]


def check(seed):
    spectrum, settings = odd_record(seed), SETTINGS[seed % len(SETTINGS)]
    try:
        peaks = pick(spectrum, settings)
    except InputError:
        assert settings.pulses
        return
    for name in ("channel_sigma", "area", "area_sigma", "height_sigma", "fwhm_channels_sigma"):
        column = getattr(peaks, name)
        assert (np.isfinite(column) & (column > 0)).all(), name
    assert np.isfinite(peaks.log_odds).all()
    assert np.isfinite(peaks.fitted(spectrum)).all()
    assert (np.diff(peaks.channel) >= 0).all()
    json.loads(peaks.report.model_dump_json())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", range(0, 600, 100))
def test_odd_records(first):
    for seed in range(first, first + 100):
        check(seed)


def test_nothing_is_left_to_compile_after_warming_up():
    warm_up()
    kernels = {
        value
        for module in pkgutil.iter_modules(joint.__path__, f"{joint.__name__}.")
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, Dispatcher)
    }
    compiled = sum(len(kernel.signatures) for kernel in kernels)
    frozen = odd_record(0).intensity.copy()
    frozen.flags.writeable = False
    pick(Spectrum(frozen, np.arange(len(frozen))))
    for seed in range(60):
        check(seed)
    assert len(kernels) > 40
    assert sum(len(kernel.signatures) for kernel in kernels) == compiled
