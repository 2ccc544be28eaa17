from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tofpeak.imaging.sharpen.sharpening import sharpen
from tofpeak.imaging.sparse import columns, from_entries, make_image
from tofpeak.simulation.images import (
    IMAGING_INSTRUMENT,
    Ion,
    droplets,
    metal_pad,
    overlapping_pair,
    simulate_image,
    three_phases,
)
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Rectangle
from tofpeak.types.imaging.sharpening import Sharpening, SharpenReport, SharpenSettings, Window

Y, X = np.indices((48, 72))
HEAVY = [Window(low=144.6, high=145.7)]


def everywhere(ions=10.0, instrument=IMAGING_INSTRUMENT, delay=None):
    kinds = [
        Ion(mz, np.full(X.shape, ions * share)) for mz, share in ((19, 0.3), (60, 0.3), (145, 1))
    ]
    return simulate_image(kinds, instrument, delay=delay).image


@pytest.mark.parametrize("ions", [2, 20])
@pytest.mark.parametrize("seed", [0, 1])
def test_two_droplets_become_one_narrow_peak(ions, seed):
    image = droplets(ions=ions, seed=seed).image
    corrected, result = sharpen(image)
    light, *silver, heavy = result.report.peaks
    assert (heavy.before.maxima, heavy.after.maxima) == (2, 1)
    assert heavy.reference
    assert heavy.narrowing >= 5
    assert not light.reference
    assert light.narrowing >= 2
    assert all(0.88 < peak.narrowing < 1.1 for peak in silver)
    np.testing.assert_array_equal(corrected.pixel_totals, image.pixel_totals)


def test_the_shift_map_is_the_true_one():
    delay = 1e-5 * X + 4e-4 * np.sin(Y / 6)
    result = sharpen(everywhere(delay=delay))[1]
    flight = result.report.shift_channel - IMAGING_INSTRUMENT.channel(0)
    assert np.std(result.slope - delay) < 0.1 * np.std(delay)
    assert np.std(result.shift - delay * flight) < 0.1 * result.report.shift_rms
    report = SharpenReport.model_validate_json(result.report.model_dump_json())
    assert Sharpening.restore(report, result.arrays()).shift.shape == X.shape


@pytest.mark.parametrize("shape", ["gaussian", "long_tailed", "pedestal"])
@pytest.mark.parametrize("ions", [0.5, 4, 40])
def test_a_flat_sample_is_not_made_sharper(shape, ions):
    image = everywhere(ions, replace(IMAGING_INSTRUMENT, line_shape=shape, background=(5, 5)))
    corrected, result = sharpen(image)
    assert corrected is image
    assert not result.report.corrected
    forced = sharpen(image, SharpenSettings(references=HEAVY, tile_size=1))[1]
    assert all(peak.narrowing < 1.02 for peak in forced.report.peaks)


def test_two_ions_in_different_places_are_not_merged():
    pair = overlapping_pair()
    alone = sharpen(pair.image)[1].report
    assert not alone.corrected
    assert "may be two ions" in alone.warnings[0]
    kinds = [Ion(mz, counts.astype(float)) for mz, counts in zip(pair.mz, pair.counts, strict=True)]
    with_witness = simulate_image([*kinds, Ion(60, np.full((64, 64), 3.0))]).image
    assert not sharpen(with_witness)[1].report.corrected


PADS = {"disc": np.hypot(X - 14, Y - 12)[:24, :32] < 8, "stripes": X[:24, :32] // 5 % 2 == 0}


@pytest.mark.parametrize(
    ("pad", "ions", "resolution", "method"),
    [("disc", 300, 3000, "tiles"), ("stripes", 50, 8000, "tiles"), ("disc", 200, 800, "regions")],
)
def test_a_flat_metal_pad_in_a_polymer_is_left_alone(pad, ions, resolution, method):
    image = metal_pad(PADS[pad], ions=ions, resolution=resolution).image
    assert sharpen(image, SharpenSettings(method=method))[0] is image


@pytest.mark.parametrize(("pad", "height"), [("disc", 5e-4), ("disc", -8e-4), ("stripes", -5e-4)])
def test_a_dome_under_a_metal_pad_is_removed_and_the_metals_stay_apart(pad, height):
    delay = height * (1 - np.hypot(X - 16, Y - 12)[:24, :32] ** 2 / 12**2).clip(0)
    corrected, result = sharpen(metal_pad(PADS[pad], delay=delay).image)
    assert np.std(result.slope - delay) < 0.1 * np.std(delay)
    assert "may be two ions" in result.report.warnings[0]
    for mass, apart in ((23, 0), (27, 0.042)):
        window = corrected.mz_window(mass - 0.2, mass + 0.2)
        metal, polymer = (
            np.average(
                corrected.mz[window], weights=corrected.region_spectrum(part).intensity[window]
            )
            for part in (PADS[pad], ~PADS[pad])
        )
        assert polymer - metal == pytest.approx(apart, abs=0.12 * apart or 0.001)


def test_a_named_reference_needs_no_witness():
    image = simulate_image([Ion(145, np.full(X.shape, 10.0))], delay=1.5e-5 * X).image
    assert sharpen(image, SharpenSettings(references=HEAVY))[1].report.peaks[0].narrowing > 5


def test_peaks_split_far_apart_are_joined():
    peaks = sharpen(everywhere(delay=2e-3 * (X < 30)))[1].report.peaks
    assert [peak.after.fwhm_channels < 12 for peak in peaks] == [True] * 3


def test_regions_remove_a_shift_with_a_constant_term():
    image = everywhere(delay=4e-4 * (X < 30))
    entries = columns(image, slice(None)).tocoo()
    late = (entries.col + 12 * (X.ravel()[entries.row] < 30)).clip(0, entries.shape[1] - 1)
    matrix = from_entries(entries.row, late, entries.data, entries.shape)
    image = make_image(matrix, image.present, image.channel, image.mz)
    left = Rectangle(x=0, y=0, width=30, height=48)
    corrected, result = sharpen(image, SharpenSettings(method="regions", regions=[left]))
    for peak in result.report.peaks:
        natural = IMAGING_INSTRUMENT.width(peak.after.channel)
        assert peak.after.fwhm_channels == pytest.approx(natural, rel=0.08)
    assert result.slope[0, 0] - result.slope[0, -1] == pytest.approx(4e-4, rel=0.05)
    assert corrected.report.total == image.report.total


def test_regions_need_not_be_given():
    report = sharpen(droplets().image, SharpenSettings(method="regions"))[1].report
    assert report.peaks[-1].narrowing > 5


def test_an_uncalibrated_image_is_sharpened_in_channels():
    image = everywhere(delay=1.5e-5 * X)
    channel = image.channel - IMAGING_INSTRUMENT.channel(0).round()
    image = make_image(columns(image, slice(None)), image.present, channel, None)
    heavy = sharpen(image)[1].report.peaks[-1]
    assert heavy.narrowing > 5
    assert heavy.after.mz is None


def test_what_cannot_be_sharpened_is_refused():
    with pytest.raises(InputError, match="unit mass"):
        sharpen(three_phases(8))
    with pytest.raises(InputError, match="no peak"):
        sharpen(everywhere(0))
    with pytest.raises(InputError, match="outside"):
        sharpen(everywhere(1), SharpenSettings(references=[Window(low=500, high=501)]))


@pytest.mark.parametrize("offset", [0, 110])
def test_an_analog_image_is_sharpened_on_any_baseline(offset):
    instrument, mz = (
        Instrument(channels=2000, mz_range=(500, 1500), gain=20),
        np.array([700, 1100, 1400]),
    )
    cube = [
        simulate_spectrum(
            instrument, peaks=mz * (1 + 6e-4 * x), ions=[400, 400 * (x < 8), 400], seed=n
        )
        for n, x in enumerate(X[:12, :20].ravel())
    ]
    axes = cube[0].spectrum.channel, cube[0].spectrum.mz
    matrix = sparse.csr_array([(one.spectrum.intensity - offset) / 1e4 for one in cube])
    peaks = sharpen(make_image(matrix, np.ones((12, 20), bool), *axes))[1].report.peaks
    assert len(peaks) == 3
    assert all(p.after.fwhm_channels < 1.15 * instrument.width(p.after.channel) for p in peaks)
    assert peaks[-1].narrowing > 1.5
