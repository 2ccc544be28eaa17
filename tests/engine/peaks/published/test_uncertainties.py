"""Noise models and error bars, where the methods' assumptions hold."""

from dataclasses import replace

import numpy as np
import pytest

from tofpeak.peaks.picking import pick
from tofpeak.peaks.published.noise import measure_noise
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.published_settings import OddsSettings, SnrSettings, WaveletSettings

COUNTER = Instrument(
    channels=50_000, line_shape="gaussian", fwhm_channels=(10, 20), background=(1, 1)
)
ANALOG = replace(COUNTER, gain=6.0)
METHODS = [OddsSettings(), SnrSettings(threshold_factor=2), WaveletSettings()]
instruments = pytest.mark.parametrize("instrument", [COUNTER, ANALOG], ids=["counter", "analog"])
methods = pytest.mark.parametrize("settings", METHODS, ids=lambda settings: settings.method)


@instruments
@methods
def test_errors_are_as_large_as_the_sigmas_say(settings, instrument):
    mz = instrument.mz(np.linspace(400, 49_600, 150))
    true = simulate_spectrum(instrument, peaks=mz, ions=4000)
    peaks = pick(true.spectrum, settings)
    distance = np.abs(peaks.channel - true.channel[:, None])
    seen = distance.min(axis=1) < 5
    found = distance.argmin(axis=1)[seen]
    assert seen.mean() > 0.9
    for name in ("channel", "area"):
        error = getattr(peaks, name)[found] - getattr(true, name)[seen]
        z = error / getattr(peaks, f"{name}_sigma")[found]
        assert 0.7 < np.sqrt(np.mean(z**2)) < 1.3, name


@instruments
@pytest.mark.parametrize("settings", METHODS[::2], ids=lambda settings: settings.method)
def test_a_blank_stays_nearly_empty(settings, instrument):
    assert len(pick(simulate_spectrum(instrument, peaks=0).spectrum, settings)) <= 2


def test_a_line_shape_that_does_not_fit_is_admitted():
    true = simulate_spectrum(replace(COUNTER, line_shape="fronting"), peaks=20, ions=100_000)
    assert "does not fit" in pick(true.spectrum, WaveletSettings()).report.warnings[0]


@pytest.mark.parametrize("rate", [0.01, 1, 500])
def test_counts_are_told_from_whole_analog_numbers(rate):
    counter = replace(COUNTER, background=(rate, rate))
    assert measure_noise(simulate_spectrum(counter).spectrum.intensity).kind == "poisson"
    analog = replace(counter, gain=6.0)
    assert measure_noise(simulate_spectrum(analog).spectrum.intensity).kind == "analog"


def test_analog_noise_predicts_the_variance_of_long_sums():
    signal = simulate_spectrum(ANALOG, peaks=0).spectrum.intensity
    noise = measure_noise(signal)
    predicted = 50 * noise.variance(signal.mean()) * noise.correlation_length
    assert predicted == pytest.approx(signal.reshape(-1, 50).sum(axis=1).var(), rel=0.25)
