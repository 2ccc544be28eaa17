import numpy as np
import pytest

from tofpeak.peaks.published.shapes import GAUSSIAN
from tofpeak.peaks.published.wavelet import pick_wavelet
from tofpeak.types.peak_list import Flag
from tofpeak.types.published_settings import WaveletSettings
from tofpeak.types.spectrum import Spectrum

TIME = np.arange(2000.0)


def two_peaks(apart, ratio):
    first, second = (GAUSSIAN.profile((TIME - apex) / 20)[0] for apex in (1000, 1000 + apart))
    return Spectrum(np.random.default_rng(0).poisson(2 + 5000 * (first + ratio * second)), TIME)


def test_moores_two_overlapping_gaussians_are_separated():
    peaks = pick_wavelet(two_peaks(30, 0.5), WaveletSettings())
    assert peaks.channel == pytest.approx([1000, 1030], abs=0.3)
    assert peaks.height == pytest.approx([5000, 2500], rel=0.02)
    assert peaks.fwhm_channels == pytest.approx([20, 20], rel=0.02)


@pytest.mark.parametrize("apart", [-25, 25])
def test_a_shoulder_with_no_valley_is_found_from_the_derivative(apart):
    spectrum = two_peaks(apart, 0.2)
    assert len(pick_wavelet(spectrum, WaveletSettings(shoulders=False))) == 1
    peaks = pick_wavelet(spectrum, WaveletSettings())
    assert peaks.channel == pytest.approx(sorted([1000, 1000 + apart]), abs=1)
    assert (peaks.flags & Flag.OVERLAP).all()


def test_a_single_gaussian_has_no_shoulder():
    assert len(pick_wavelet(two_peaks(0, 0), WaveletSettings())) == 1
