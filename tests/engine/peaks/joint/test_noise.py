"""The noise model that the default picker finds, also in data that were processed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from tofpeak import Instrument, pick, simulate_spectrum
from tofpeak.simulation.scoring import f1_score, findable, match_peaks, spread

COUNTER = Instrument(channels=60_000, fwhm_channels=(12, 24))
ANALOG = replace(COUNTER, background=(100, 10), gain=6.0)


@pytest.mark.parametrize("scale", [1, 3, 1 / 4096])
def test_counts_are_recognised_at_any_scale(scale):
    spectrum = simulate_spectrum(COUNTER).spectrum
    noise = pick(replace(spectrum, intensity=scale * spectrum.intensity)).report.noise
    assert (noise.kind, noise.gain) == ("poisson", pytest.approx(scale))


@pytest.mark.parametrize("correlation", [0.0, 0.4, 0.7])
def test_analog_noise_is_measured_as_it_adds_up_under_a_peak(correlation):
    instrument = replace(ANALOG, correlation=correlation, fwhm_channels=(24, 36), channels=120_000)
    noise = pick(simulate_spectrum(instrument, peaks=150).spectrum).report.noise
    channel = np.array([10_000.0, 60_000.0, 110_000.0])
    ions = 10 + 90 * np.exp(-5 * channel / instrument.channels)
    true = 36 * 4 / 3 * ions + 25 * (1 + correlation) / (1 - correlation)
    assert noise.kind == "analog"
    assert noise.background_variance.at(channel) * noise.correlation_length == pytest.approx(
        true, rel=0.25
    )
    assert noise.gain * noise.correlation_length == pytest.approx(8, rel=0.25)
    assert noise.correlation_length > 0.7 * (1 + correlation) / (1 - correlation)


def without_baseline(intensity):
    return intensity - ndimage.median_filter(intensity, 801)


PROCESSING = {
    "baseline subtracted": without_baseline,
    "and cut at zero": lambda intensity: without_baseline(intensity).clip(0),
    "smoothed": lambda intensity: signal.savgol_filter(intensity, 9, 2),
    "normalised": lambda intensity: intensity / intensity.sum(),
}


@pytest.mark.parametrize("instrument", [COUNTER, ANALOG], ids=["counted", "analog"])
@pytest.mark.parametrize("name", PROCESSING)
def test_processed_intensities_are_picked_with_a_fitting_noise_model(instrument, name):
    truth = simulate_spectrum(instrument, peaks=150, seed=5)
    peaks = pick(replace(truth.spectrum, intensity=PROCESSING[name](truth.spectrum.intensity)))
    found, true = match_peaks(peaks.channel, truth)
    assert f1_score(peaks.channel, truth, findable(instrument, truth)) > 0.95
    assert (
        0.7
        < spread((peaks.channel[found] - truth.channel[true]) / peaks.channel_sigma[found])
        < 1.4
    )


def test_a_spectrum_without_noise_gives_its_peaks_and_no_others():
    channel, apexes = np.arange(3000.0), [400.25, 1500.5, 2222.0]
    intensity = sum(1000 * np.exp(-0.5 * ((channel - apex) / 5) ** 2) for apex in apexes)
    peaks = pick(
        replace(simulate_spectrum(Instrument(channels=3000)).spectrum, intensity=intensity)
    )
    assert peaks.channel == pytest.approx(apexes, abs=0.05)
    assert peaks.area == pytest.approx(5000 * np.sqrt(2 * np.pi), rel=0.01)
