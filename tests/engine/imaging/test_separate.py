from dataclasses import replace

import numpy as np
import pytest

from tofpeak.imaging.separate.overlap_rule import _leads
from tofpeak.imaging.separate.separating import separate
from tofpeak.simulation.images import (
    IMAGING_INSTRUMENT,
    Ion,
    analog_section,
    misassigned,
    overlapping_pair,
    separated_maps,
    simulate_image,
    three_phases,
    valley_maps,
)
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.spectra import Instrument
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.separation import SeparateSettings
from tofpeak.types.peak_list import MEASURES, PeakList, PickReport
from tofpeak.types.pick_report import Curve
from tofpeak.types.pick_settings import JointSettings


def true_peaks(truth, instrument=IMAGING_INSTRUMENT):
    """A perfect pick, so that a test judges the split alone."""
    apex, columns = instrument.channel(truth.mz), dict.fromkeys(MEASURES, 0 * truth.mz)
    columns |= {"channel": apex, "fwhm_channels": instrument.width(apex)}
    columns["area"] = truth.counts.sum(axis=(1, 2)).astype(float)
    shape = named_line_shape(instrument.line_shape)
    report = PickReport(settings=JointSettings(), line_shape=shape)
    background = Curve(channel=[0], value=[instrument.background[0]])
    return PeakList(**columns, flags=np.zeros(len(apex), int), report=report, background=background)


@pytest.mark.parametrize("method", ["likelihood", "overlap_rule"])
def test_moores_image_is_split_far_better_than_at_the_valley(method):
    pair = overlapping_pair()
    cube, report = separate(pair.image, SeparateSettings(method=method))
    assert 5 * misassigned(separated_maps(cube, pair.mz)) <= misassigned(valley_maps(pair))
    assert cube.report.centroided
    assert report.compression > 0.95
    assert all(0.03 < peak.contested < 0.3 for peak in report.peaks if peak.intensity > 1000)


@pytest.mark.parametrize("ions", [1, 5, 50])
def test_ions_mixed_in_every_pixel_keep_their_totals(ions):
    pair = overlapping_pair(96, ions=ions, mixed=True)
    totals = separated_maps(separate(pair.image, peaks=true_peaks(pair))[0], pair.mz).sum(
        axis=(1, 2)
    )
    np.testing.assert_allclose(totals, pair.counts.sum(axis=(1, 2)), rtol=0.02)


def test_mixed_totals_hold_with_picked_peaks_too():
    pair = overlapping_pair(96, ions=10, mixed=True)
    totals = separated_maps(separate(pair.image)[0], pair.mz).sum(axis=(1, 2))
    np.testing.assert_allclose(totals, pair.counts.sum(axis=(1, 2)), rtol=0.02)


def test_a_pixels_own_ions_overrule_its_neighbours():
    salt = np.random.default_rng(0).random((32, 32)) < 0.5
    truth = simulate_image([Ion(100, 100.0 * salt), Ion(overlapping_pair(2).mz[1], 100.0 * ~salt)])
    found = separated_maps(separate(truth.image, peaks=true_peaks(truth))[0], truth.mz)
    assert np.abs(found - truth.counts).sum() / 2 < 0.07 * truth.counts.sum()


def test_the_background_is_taken_out_and_reported():
    instrument = replace(IMAGING_INSTRUMENT, channels=20_000, background=(40, 40))
    left = np.arange(40) < 20 * np.ones((24, 1))
    truth = simulate_image([Ion(50, 8.0 * left), Ion(120, 30.0 * ~left)], instrument)
    cube, report = separate(truth.image, peaks=true_peaks(truth, instrument))
    found = separated_maps(cube, truth.mz)
    np.testing.assert_allclose(found.sum(axis=(1, 2)), truth.counts.sum(axis=(1, 2)), rtol=0.04)
    assert report.signal_kept == pytest.approx(
        truth.counts.sum() / truth.image.report.total, rel=0.05
    )


@pytest.mark.parametrize(
    "detector",
    [{"gain": 20}, {"gain": 20, "offset": -800, "correlation": 0.7}, {}],
    ids=["analog", "baseline subtracted", "counted"],
)
def test_a_peak_on_a_baseline_is_absent_where_it_is_absent_and_has_an_honest_sigma(detector):
    rng, mz = np.random.default_rng(0), np.array([4150, 4165, 4420, 4760])
    instrument = Instrument(
        channels=700,
        mz_range=(4000, 5000),
        fwhm_channels=(7, 8),
        fwhm_scatter=0,
        background=(60, 20),
        **detector,
    )
    has = rng.random((4, 10, 10)) < 0.5
    image = analog_section(instrument, mz, 600 * has, baseline=rng.uniform(0.5, 1.5, (10, 10)))
    cube, report = separate(image)
    area, found = 600 * (instrument.gain or 1), separated_maps(cube, mz)
    assert report.baseline_fitted
    for own, there in zip(found, has, strict=True):
        assert abs(own[~there].mean()) < 0.05 * area
        assert own[there].mean() == pytest.approx(area, rel=0.05)
    sigma = np.sqrt(separated_maps(replace(cube, intensity=cube.variance), mz))
    assert 0.75 < np.std((found - area * has) / sigma) < 1.2


def test_analog_pulses_on_no_baseline_are_not_given_the_sigma_of_counts():
    quiet = {"offset": 0, "electronic_noise": 0, "background": (0.005, 0.005), "correlation": 0.5}
    instrument = Instrument(channels=1000, mz_range=(4000, 5000), gain=20, **quiet)
    mz, flat = np.array([4150.0, 4420, 4760]), np.ones((10, 10))
    cube = separate(analog_section(instrument, mz, np.array([30 * flat] * 3), baseline=flat))[0]
    sigma = np.sqrt(separated_maps(replace(cube, intensity=cube.variance), mz))
    assert 0.5 < separated_maps(cube, mz).std() / sigma.mean() < 2


def test_counted_values_have_an_honest_sigma():
    pair = overlapping_pair(32, ions=30, mixed=True)
    cube = separate(pair.image, peaks=true_peaks(pair))[0]
    sigma = np.sqrt(separated_maps(replace(cube, intensity=cube.variance), pair.mz))
    errors = (separated_maps(cube, pair.mz) - np.array([30, 18])[:, None, None]) / sigma
    assert 0.9 < errors.std() < 1.15


@pytest.mark.parametrize("method", ["likelihood", "overlap_rule"])
def test_layers_are_kept_and_overlapping_ions_get_their_own_depth_profiles(method):
    top, everywhere = np.arange(10) < 4, np.full((32, 32), 8.0)
    kinds = [
        Ion(100, everywhere, 1.0 * top),
        Ion(overlapping_pair(2).mz[1], everywhere, 1.0 * ~top),
    ]
    truth = simulate_image(kinds, layers=10)
    cube = separate(truth.image, SeparateSettings(method=method), peaks=true_peaks(truth))[0]
    first, second = (np.array(cube.depth_profile(slice(n, n + 1)).intensity) for n in (0, 1))
    np.testing.assert_allclose(first + second, 8192 * np.where(top, 1 / 4, 1 / 6), rtol=0.08)
    if method == "likelihood":
        assert first[~top].sum() + second[top].sum() < 0.02 * truth.counts.sum()


def test_a_long_chain_of_overlapping_peaks_loses_nothing():
    masses = 100 + 0.05 * np.arange(15)
    truth = simulate_image([Ion(mz, np.full((32, 32), 20.0 + n)) for n, mz in enumerate(masses)])
    totals = separated_maps(separate(truth.image, peaks=true_peaks(truth))[0], masses).sum(
        axis=(1, 2)
    )
    np.testing.assert_allclose(totals, truth.counts.sum(axis=(1, 2)), rtol=0.02)


def test_the_overlap_rule_widens_its_view_until_one_peak_leads():
    signal = np.array([[[9, 0], [0, 1], [5, 5.5], [1, 0], [1, 4]]], float)
    assert _leads(signal, np.arange(5), 0.2).tolist() == [True, False, True, True, False]
    assert _leads(signal, np.arange(5), 0.05).tolist() == [True, False, False, True, False]


def test_what_has_no_peak_shapes_is_refused():
    with pytest.raises(InputError, match="already has one value"):
        separate(three_phases(8))
    silent = replace(IMAGING_INSTRUMENT, background=(0, 0))
    with pytest.raises(InputError, match="no peak"):
        separate(simulate_image([Ion(50, np.zeros((4, 4)))], silent).image)
