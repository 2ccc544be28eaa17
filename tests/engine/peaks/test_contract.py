"""What every picker promises, whichever method it uses."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from tofpeak.peaks.picking import pick
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.peak_list import MEASURES, Flag, PickReport
from tofpeak.types.pick_settings import PickSettings
from tofpeak.types.spectrum import Spectrum

pytestmark = pytest.mark.parametrize("method", ["joint", "odds", "snr", "wavelet"])
detectors = pytest.mark.parametrize("detector", ["counting", "analog"])

COUNTER = Instrument(
    channels=4000, line_shape="gaussian", fwhm_channels=(10, 14), background=(0.5, 0.5)
)
APEXES = np.linspace(300.3, 3700.6, 8)


@cache
def truth(detector):
    instrument = COUNTER if detector == "counting" else replace(COUNTER, gain=8.0)
    ions = np.geomspace(5000, 50_000, 8)
    return simulate_spectrum(instrument, peaks=instrument.mz(APEXES), ions=ions, seed=1)


def run(method, spectrum):
    return pick(spectrum, TypeAdapter(PickSettings).validate_python({"method": method}))


@cache
def picked(method, detector):
    return run(method, truth(detector).spectrum)


def bare(intensity):
    return Spectrum(np.asarray(intensity, float), np.arange(len(intensity), dtype=float))


def nearest(peaks, channels):
    return np.abs(peaks.channel - np.asarray(channels)[:, None]).argmin(axis=1)


def assert_same(one, other):
    for name in (*MEASURES, "flags"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)


def assert_well_formed(peaks, spectrum):
    assert (np.diff(peaks.channel) > 0).all()
    assert np.isin(peaks.channel, peaks.channel.clip(*spectrum.channel[[0, -1]])).all()
    names = ["channel_sigma", "area", "area_sigma", "height", "height_sigma", "snr"]
    names += ["fwhm_channels", "fwhm_channels_sigma"]
    if spectrum.mz is not None:
        names += ["mz", "mz_sigma", "fwhm", "fwhm_sigma"]
    for name in names:
        column = getattr(peaks, name)
        assert column.shape == (len(peaks),), name
        assert (np.isfinite(column) & (column > 0)).all(), name
    assert np.isnan(peaks.mz_calibration_sigma).all()
    assert PickReport.model_validate_json(peaks.report.model_dump_json()) == peaks.report
    assert len(json.loads(json.dumps(peaks.rows(), allow_nan=False))) == len(peaks)


@detectors
def test_the_list_is_sorted_with_finite_positive_sigmas_and_survives_json(method, detector):
    assert_well_formed(picked(method, detector), truth(detector).spectrum)


@detectors
def test_bright_peaks_are_measured_within_their_errors(method, detector):
    peaks, true = picked(method, detector), truth(detector)
    found = nearest(peaks, true.channel)
    for name in ("channel", "mz", "area", "fwhm_channels"):
        error = getattr(peaks, name)[found] - getattr(true, name)
        assert (np.abs(error) < 4.5 * getattr(peaks, f"{name}_sigma")[found]).all(), name
    assert (peaks.channel_sigma[found] < 0.5).all()
    assert (peaks.area_sigma[found] < 0.4 * true.area).all()


@detectors
def test_the_fit_can_be_drawn_over_the_spectrum(method, detector):
    spectrum, tops = truth(detector).spectrum, APEXES.round().astype(int)
    fit, _ = picked(method, detector).fitted(spectrum)
    assert fit[tops] == pytest.approx(spectrum.intensity[tops], rel=0.15)


@detectors
def test_the_input_is_untouched_and_a_second_run_is_the_same(method, detector):
    given = truth(detector).spectrum
    spectrum = Spectrum(given.intensity.copy(), given.channel.copy(), given.mz.copy())
    assert_same(run(method, spectrum), picked(method, detector))
    fresh = truth.__wrapped__(detector).spectrum
    for name in ("intensity", "channel", "mz"):
        np.testing.assert_array_equal(getattr(spectrum, name), getattr(fresh, name))


@detectors
def test_the_reported_settings_can_be_fed_back(method, detector):
    first = picked(method, detector)
    assert first.report.settings.method == method
    settings = TypeAdapter(PickSettings).validate_json(first.report.settings.model_dump_json())
    again = pick(truth(detector).spectrum, settings)
    assert len(again) == len(first)
    assert (np.abs(again.channel - first.channel) < first.channel_sigma).all()
    assert (np.abs(again.area - first.area) < first.area_sigma).all()


@detectors
def test_settings_that_were_given_are_reported_unchanged(method, detector):
    given = picked(method, detector).report.settings
    assert pick(truth(detector).spectrum, given).report.settings == given


@pytest.mark.parametrize(
    "intensity", [[], [7], [0, 9], np.zeros(500), np.full(500, 3), np.full(500, -0.1)], ids=len
)
def test_a_spectrum_without_features_has_no_peaks(method, intensity):
    peaks = run(method, bare(intensity))
    assert (len(peaks), peaks.rows(), peaks.report.settings.method) == (0, [], method)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [3, 5, 8, 9, 13, 30, 200])
def test_tiny_and_odd_spectra_give_well_formed_lists(method, size):
    x, rng = np.linspace(-1, 1, size), np.random.default_rng(size)
    bell = 1000 * np.exp(-8 * x**2)
    spike = 50 * (np.arange(size) == size // 2)
    shapes = (bell, rng.poisson(bell), -bell, spike, x, x > 0, rng.normal(size=size), x.round() % 2)
    for spectrum in map(bare, shapes):
        assert_well_formed(run(method, spectrum), spectrum)


def test_a_lone_peak_is_found(method):
    true = simulate_spectrum(COUNTER, peaks=COUNTER.mz([2000.4]), ions=20_000, seed=2)
    peaks = run(method, true.spectrum)
    assert peaks.channel[peaks.area.argmax()] == pytest.approx(2000.4, abs=0.3)
    assert peaks.area.max() == pytest.approx(20_000, rel=0.1)


def test_an_uncalibrated_axis_gives_channels_and_no_masses(method):
    peaks = run(method, replace(truth("counting").spectrum, mz=None))
    assert peaks.channel[nearest(peaks, APEXES)] == pytest.approx(APEXES, abs=0.5)
    assert np.isnan([peaks.mz, peaks.mz_sigma, peaks.fwhm, peaks.fwhm_sigma]).all()
    assert peaks.rows()[0]["mz"] is None


def test_binned_channels_keep_the_files_numbering(method):
    plain, spectrum = picked(method, "counting"), truth("counting").spectrum
    binned = run(method, replace(spectrum, channel=5000 + 200 * spectrum.channel))
    here, there = nearest(plain, APEXES), nearest(binned, 5000 + 200 * APEXES)
    assert binned.channel[there] == pytest.approx(5000 + 200 * plain.channel[here], abs=2)
    for name, factor in [("channel_sigma", 200), ("fwhm_channels", 200), ("area", 1), ("fwhm", 1)]:
        expected = factor * getattr(plain, name)[here]
        assert getattr(binned, name)[there] == pytest.approx(expected, rel=0.02), name


@pytest.mark.parametrize(("scale", "shift"), [(1, -5000), (1e-9, 0), (1e9, -1e11)])
def test_rescaled_and_negative_intensities_are_picked(method, scale, shift):
    true = truth("analog")
    spectrum = replace(true.spectrum, intensity=scale * true.spectrum.intensity + shift)
    peaks, plain = run(method, spectrum), picked(method, "analog")
    assert_well_formed(peaks, spectrum)
    here, there = nearest(plain, APEXES), nearest(peaks, APEXES)
    assert peaks.channel[there] == pytest.approx(plain.channel[here], abs=0.2)
    assert peaks.area[there] == pytest.approx(scale * plain.area[here], rel=0.05)


def test_a_peak_at_the_records_end_is_flagged(method):
    peaks = run(method, bare(truth("counting").spectrum.intensity[:3710]))
    flags = peaks.flags[nearest(peaks, APEXES)]
    assert (flags & Flag.EDGE > 0).tolist() == [False] * 7 + [True]


def test_a_clipped_peak_is_flagged(method):
    intensity = truth("analog").spectrum.intensity
    peaks = run(method, bare(intensity.clip(max=0.82 * intensity.max())))
    flags = peaks.flags[nearest(peaks, APEXES)]
    assert (flags & Flag.CLIPPED > 0).tolist() == [False] * 7 + [True]


def test_centroids_are_kept_and_not_picked(method):
    spectrum = Spectrum(np.array([5.0, 9.0]), np.arange(2.0), np.array([15.0, 27.0]), True)
    peaks = run(method, spectrum)
    assert (peaks.mz.tolist(), peaks.area.tolist()) == ([15, 27], [5, 9])
    assert peaks.report.centroided
