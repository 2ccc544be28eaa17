"""No automatic choice of any job depends on the unit of intensity."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tofpeak
from tofpeak import assign, segment
from tofpeak.imaging.sparse import columns, make_image
from tofpeak.simulation import images

UNITS = [3.7e-6, 2.9e5]
COUNTING = tofpeak.Instrument(channels=3000, mz_range=(20.0, 200.0), background=(2.0, 0.5))
DETECTORS = {"counted": COUNTING, "analog": replace(COUNTING, gain=20.0)}
PICKERS = {
    "joint": tofpeak.JointSettings(),
    "odds": tofpeak.OddsSettings(),
    "snr": tofpeak.SnrSettings(),
    "wavelet": tofpeak.WaveletSettings(),
}
in_any_unit = pytest.mark.parametrize("unit", UNITS)
on_any_detector = pytest.mark.parametrize("detector", DETECTORS)


def scaled(spectrum, unit):
    return replace(spectrum, intensity=spectrum.intensity * unit)


@cache
def picked(detector, method, unit):
    spectrum = tofpeak.simulate_spectrum(DETECTORS[detector], peaks=15).spectrum
    return tofpeak.pick(scaled(spectrum, unit), PICKERS[method])


@in_any_unit
@on_any_detector
@pytest.mark.parametrize("method", PICKERS)
def test_pick(detector, method, unit):
    assert_same_peaks(picked(detector, method, 1), picked(detector, method, unit), unit)


def test_no_unit_makes_counts_of_an_analog_record():
    """In one of these its variance is its mean, and uneven pulses are not correlated."""
    pulses = replace(DETECTORS["analog"], correlation=0, offset=0, electronic_noise=0)
    spectrum = tofpeak.simulate_spectrum(replace(pulses, background=(50, 50)), peaks=15).spectrum
    lists = [tofpeak.pick(scaled(spectrum, unit)) for unit in 2.0 ** np.arange(-7, -2, 0.5)]
    assert {peaks.report.noise.kind for peaks in lists} == {"analog"}


def assert_same_peaks(usual, other, unit):
    assert len(other) == len(usual) > 5
    np.testing.assert_allclose(other.channel, usual.channel, atol=0.01)
    np.testing.assert_allclose(other.area / unit, usual.area, rtol=0.005)
    np.testing.assert_allclose(other.area_sigma / unit, usual.area_sigma, rtol=0.02)


@in_any_unit
@on_any_detector
def test_calibrate(detector, unit):
    usual, other = picked(detector, "joint", 1), picked(detector, "joint", unit)
    masses = np.sort(tofpeak.simulate_spectrum(DETECTORS[detector], peaks=15).mz)[::3]
    settings = tofpeak.CalibrationSettings(references=masses.tolist())
    first, second = (
        tofpeak.calibrate_peaks(each, tofpeak.calibrate(each, settings)) for each in (usual, other)
    )
    np.testing.assert_allclose(second.mz, first.mz, rtol=2e-6)


@in_any_unit
def test_assign(unit):
    first, second = (assign(picked("counted", "joint", each)).ions for each in (1, unit))
    for usual, other in zip(first, second, strict=True):
        odds = {each.formula: each.probability for each in usual.assignments}
        assert {a.formula: a.probability for a in other.assignments} == pytest.approx(odds, 0.02)
    assert any(ion.assignments for ion in first)


@cache
def aligned(detector, unit):
    """A study's metadata, spectra, peak lists and table."""
    study = tofpeak.simulate_classes(
        ("a", "b"), spots=4, replicates=1, peaks=15, instrument=DETECTORS[detector]
    )
    spectra = [scaled(spectrum, unit) for spectrum in study.spectra]
    lists = [tofpeak.pick(spectrum) for spectrum in spectra]
    return study.metadata, spectra, lists, tofpeak.align(lists, load_spectrum=spectra.__getitem__)


@in_any_unit
@on_any_detector
def test_align(detector, unit):
    usual, other = aligned(detector, 1)[-1], aligned(detector, unit)[-1]
    np.testing.assert_array_equal(other.origin, usual.origin)
    np.testing.assert_allclose(other.master.position, usual.master.position, rtol=2e-6)
    np.testing.assert_allclose(other.value / other.sigma, usual.value / usual.sigma, 0.02, 0.02)


@in_any_unit
@on_any_detector
def test_compare(detector, unit):
    def q_values(metadata, _spectra, _lists, table):
        return tofpeak.compare(table, metadata, tofpeak.CompareSettings(label="class")).q_value

    usual, other = q_values(*aligned(detector, 1)), q_values(*aligned(detector, unit))
    np.testing.assert_allclose(other, usual, rtol=0.05)


@in_any_unit
@on_any_detector
def test_train_and_predict(detector, unit):
    def learn(metadata, spectra, lists, table):
        model = tofpeak.train(table, metadata, tofpeak.TrainSettings(label="class", permutations=0))
        said = tofpeak.predict(model, lists[:2], load_spectrum=spectra.__getitem__).predictions
        return model.report, [each.coordinates for each in said]

    (usual, places), (other, same) = learn(*aligned(detector, 1)), learn(*aligned(detector, unit))
    assert other.cross_validation.accuracy == usual.cross_validation.accuracy
    np.testing.assert_allclose(same, places, rtol=0.02)


@cache
def profile_image(detector, unit):
    """Two materials on a slope."""
    x = np.arange(16) * np.ones((12, 1))
    mz, ions = np.array([40.0, 90, 150]), np.array([x < 7, x >= 7, x >= 0])
    if detector == "counted":
        kinds = [images.Ion(mass, 30.0 * where) for mass, where in zip(mz, ions, strict=True)]
        image = images.simulate_image(kinds, COUNTING, delay=3e-4 * x).image
    else:
        instrument = replace(DETECTORS[detector], channels=600)
        image = images.analog_section(
            instrument, mz, 300 * ions, baseline=1 + x / 16, delay=1e-3 * x
        )
    return make_image(columns(image, slice(None)) * unit, image.present, image.channel, image.mz)


@cache
def peak_image(detector, unit):
    rng = np.random.default_rng(0)
    mean = 30 * images.region_spectra(4, 20, 0.8)[images.region_labels(24)]
    cube = rng.poisson(mean) if detector == "counted" else mean * rng.lognormal(0, 0.2, mean.shape)
    return images.peak_image(cube * unit)


@in_any_unit
@on_any_detector
def test_sharpen(detector, unit):
    usual, other = (tofpeak.sharpen(profile_image(detector, each))[1] for each in (1, unit))
    assert usual.report.corrected and other.report.settings == usual.report.settings
    np.testing.assert_allclose(other.shift, usual.shift, atol=0.05)


@in_any_unit
@on_any_detector
def test_separate(detector, unit):
    usual, other = (tofpeak.separate(profile_image(detector, each))[0] for each in (1, unit))
    np.testing.assert_allclose(other.channel, usual.channel, atol=0.01)
    for view, power in (("ion_image", 1), ("variance_image", 2)):
        first, second = (getattr(each, view)(slice(0, 1)) for each in (usual, other))
        np.testing.assert_allclose(second / unit**power, first, atol=0.01 * first.max())


@in_any_unit
@on_any_detector
def test_factorize(detector, unit):
    usual, other = (tofpeak.factorize(peak_image(detector, each)) for each in (1, unit))
    assert other.report.suggested_rank == usual.report.suggested_rank == 4
    np.testing.assert_allclose(other.loadings, usual.loadings, atol=1e-3)


@in_any_unit
@on_any_detector
def test_segment(detector, unit):
    usual, other = (segment(peak_image(detector, each)) for each in (1, unit))
    assert other.report.settings.segments == 4
    np.testing.assert_array_equal(other.labels, usual.labels)
