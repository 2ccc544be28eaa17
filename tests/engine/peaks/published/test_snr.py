import numpy as np
import pytest

from tofpeak.peaks.published.noise import stationary_noise
from tofpeak.peaks.published.shapes import GAUSSIAN
from tofpeak.peaks.published.snr import pick_snr, scan_record
from tofpeak.types.published_settings import SnrSettings
from tofpeak.types.spectrum import Spectrum

TIME = np.arange(1000.0, 2000)


def bell(time, apex, height):
    return height * GAUSSIAN.profile((time - apex) / 10)[0]


@pytest.mark.parametrize(("height", "published"), [(0, 1.031), (30, 1.026)])
def test_si_figure_8_noise_level_with_and_without_peaks(height, published):
    rng, time = np.random.default_rng(8), np.arange(5000)
    peaks = sum(bell(time, apex, height) for apex in (1000, 2000, 3000, 4000))
    levels = [stationary_noise(peaks + rng.normal(size=5000), lag=20) for _ in range(100)]
    assert np.mean(levels) == pytest.approx(1, abs=0.01 if height == 0 else 0.05)
    assert np.std(levels) == pytest.approx(np.sqrt(2 / 5000), rel=0.3)
    assert abs(published - np.mean(levels)) < 2 * np.std(levels)


def test_si_figure_17_one_peak_of_200_in_noise_of_30():
    """Si's draw gives a noise of 31, an SNR of 36 over a limit of 2.48 and an apex of 1500.1."""
    rng, rows = np.random.default_rng(17), []
    for _ in range(50):
        signal = bell(TIME, 1500, 200) + rng.normal(0, 30, len(TIME))
        peaks = pick_snr(Spectrum(signal, TIME), SnrSettings(fwhm_channels=10))
        top, noise = peaks.height.argmax(), peaks.report.settings.noise_level
        limit = scan_record(signal, np.full(len(TIME), 10.0), noise, 100).limit[500]
        snr = peaks.snr[top]
        rows.append((noise, snr, snr / limit, peaks.channel[top], peaks.height[top]))
    mean, spread = np.mean(rows, axis=0), np.std(rows, axis=0)
    assert (np.abs([31, 36, 36 / 2.48, 1500.1, 200] - mean) < 2 * spread).all()
    assert (spread < [2, 15, 5, 1, 25]).all()


def test_a_sloping_baseline_is_taken_from_between_the_peaks():
    baseline = 3000 * np.exp(-TIME / 900)
    noise = np.random.default_rng(1).normal(0, 30, len(TIME))
    signal = baseline + noise + bell(TIME, 1300, 600) + bell(TIME, 1700, 2000)
    peaks = pick_snr(Spectrum(signal, TIME), SnrSettings(threshold_factor=2))
    assert peaks.channel == pytest.approx([1300, 1700], abs=1)
    assert peaks.height == pytest.approx([600, 2000], abs=70)
    assert np.abs(peaks.background.at(TIME) - baseline).mean() < 12


def test_two_peaks_in_one_region_are_both_kept():
    noise = np.random.default_rng(2).normal(0, 30, len(TIME))
    signal = noise + bell(TIME, 1500, 3000) + bell(TIME, 1518, 1500)
    peaks = pick_snr(Spectrum(signal, TIME), SnrSettings(fwhm_channels=10))
    assert peaks.channel[peaks.height > 500] == pytest.approx([1500, 1518], abs=1)
