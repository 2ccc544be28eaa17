"""Whatever the record, the picker gives a well-formed list or a clear refusal."""

import json

import numpy as np
import pytest

from tests.support.kernels import kernels_of
from tests.support.samples.odd_records import odd_record
from tofpeak import InputError, JointSettings, Spectrum, pick, signal_model
from tofpeak.peaks import joint
from tofpeak.warm_up.joint_picker import warm_up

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
    kernels = kernels_of(joint) | kernels_of(signal_model)
    compiled = sum(len(kernel.signatures) for kernel in kernels)
    frozen = odd_record(0).intensity.copy()
    frozen.flags.writeable = False
    pick(Spectrum(frozen, np.arange(len(frozen))))
    for seed in range(60):
        check(seed)
    assert len(kernels) > 40
    assert sum(len(kernel.signatures) for kernel in kernels) == compiled
