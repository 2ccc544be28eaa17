import numpy as np
import pytest

from tests.engine.formats.files import counts
from tofpeak.formats.axis import make_spectrum

CHANNELS = 20_000
ALONG = np.linspace(0, 1, CHANNELS)
LAWS = {
    "square root": (3 + 17 * ALONG) ** 2,
    "quadratic term": (30 + 30 * ALONG + 1.5 * ALONG**2) ** 2,
    "cubic term": (30 + 30 * ALONG - ALONG**2 + 0.6 * ALONG**3) ** 2,
    "bins of 0.01": 100 + 0.01 * np.arange(CHANNELS),
    "bins of 0.0137": 100 + 0.0137 * np.arange(CHANNELS),
    "bins of 1": 2000.0 + np.arange(CHANNELS),
    "even in ppm": 100 * 20**ALONG,
}
WRITINGS = {
    "in full": lambda mz: mz,
    "float32 to 6 decimals": lambda mz: mz.astype(np.float32).astype(float).round(6),
    "4 decimals": lambda mz: mz.round(4),
}
SPARSE = counts(CHANNELS, peaks=20, background=0.05)
DENSE = counts(CHANNELS, peaks=20, background=4)


def assert_restored(spectrum, intensity, mz, channels=0.3):
    assert not spectrum.centroided
    np.testing.assert_array_equal(spectrum.intensity, intensity)
    assert np.max(np.abs(spectrum.mz - mz) / np.gradient(mz)) < channels


@pytest.mark.parametrize("writing", WRITINGS)
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("intensity", [SPARSE, DENSE], ids=["sparse", "dense"])
def test_zeros_left_out_come_back_in_their_channels(law, writing, intensity):
    kept = intensity > 0
    spectrum = make_spectrum(intensity[kept], mz=WRITINGS[writing](LAWS[law])[kept])
    assert_restored(spectrum, intensity, LAWS[law])
    assert spectrum.metadata["restored_zeros"] == np.sum(~kept)


@pytest.mark.parametrize("law", LAWS)
def test_zeros_kept_only_beside_the_signal(law):
    kept = np.convolve(SPARSE > 0, [1, 1, 1], "same") > 0
    spectrum = make_spectrum(SPARSE[kept], mz=LAWS[law].astype(np.float32)[kept], centroided=False)
    assert_restored(spectrum, SPARSE, LAWS[law])


@pytest.mark.parametrize("with_mz", [True, False])
@pytest.mark.parametrize("step", [1, 200, 0.128])
def test_a_channel_column_keeps_its_numbering_and_its_step(step, with_mz):
    kept, channel = SPARSE > 0, 100 + step * np.arange(CHANNELS)
    mz = LAWS["square root"][kept] if with_mz else None
    spectrum = make_spectrum(SPARSE[kept], channel=channel[kept], mz=mz)
    np.testing.assert_array_equal(spectrum.intensity, SPARSE)
    np.testing.assert_allclose(spectrum.channel, channel)


def test_row_numbers_are_not_mistaken_for_channels():
    kept, mz = SPARSE > 0, LAWS["square root"]
    spectrum = make_spectrum(SPARSE[kept], mz=mz[kept], channel=np.arange(kept.sum()))
    assert_restored(spectrum, SPARSE, mz)


@pytest.mark.parametrize(
    "intensity",
    [
        counts(CHANNELS, peaks=0, background=0.01),
        counts(CHANNELS, peaks=30, background=0),
        counts(CHANNELS, peaks=60, background=0, fwhm=1.5),
        SPARSE * (1 + 1e-4 * SPARSE + 1e-7 * np.arange(CHANNELS)),
    ],
    ids=["a blank", "no background", "coarse bins", "dead-time corrected"],
)
def test_hard_kinds_of_sparse_profile(intensity):
    kept, mz = intensity > 0, LAWS["square root"]
    assert_restored(make_spectrum(intensity[kept], mz=mz[kept].round(8)), intensity, mz)


def test_a_whole_profile_whose_mz_repeat_by_rounding_keeps_every_channel():
    mz = (3 + ALONG) ** 2
    spectrum = make_spectrum(DENSE, mz=mz.round(3))
    assert_restored(spectrum, DENSE, mz, channels=0.1)
    assert "rounded too coarsely" in spectrum.warnings[0]


def test_a_sparse_profile_rounded_to_about_a_channel_gets_no_holes_in_its_peaks():
    mz, intensity = (3 + 1.6 * ALONG) ** 2, counts(CHANNELS, 20, background=0.05, fwhm=40)
    kept = intensity > 0
    spectrum = make_spectrum(intensity[kept], mz=mz[kept].round(3))
    assert len(spectrum) == pytest.approx(CHANNELS, rel=0.01)
    strong = spectrum.intensity[:-2] > 50
    assert strong.sum() > 500
    assert spectrum.intensity[1:-1][strong].min() > 0
    np.testing.assert_array_equal(spectrum.intensity[spectrum.intensity > 0], intensity[kept])


RANDOM = np.random.default_rng(1)
UNEVEN = {
    "wavy": np.cumsum(0.02 + 0.015 * np.sin(60 * ALONG)),
    "jittered": np.cumsum(RANDOM.uniform(0.03, 0.07, CHANNELS)),
    "one to three printed digits apart": np.cumsum(RANDOM.integers(1, 4, CHANNELS)) * 0.01,
    "at random": np.sort(RANDOM.uniform(0, 100, CHANNELS)),
    "coarser from halfway": np.cumsum(np.where(ALONG < 0.5, 0.01, 0.02)),
    "with a seam": 0.01 * np.arange(CHANNELS) + 0.02 * (ALONG > 0.3),
}


@pytest.mark.parametrize("spacing", UNEVEN)
def test_an_uneven_but_whole_profile_is_left_alone(spacing):
    mz = 100 + UNEVEN[spacing]
    spectrum = make_spectrum(DENSE, mz=mz)
    assert not spectrum.centroided
    np.testing.assert_array_equal(spectrum.intensity, DENSE)
    np.testing.assert_array_equal(spectrum.mz, mz)


@pytest.mark.parametrize("missing", [slice(5000, 9000), slice(7, None, 997)])
def test_rows_missing_from_a_high_baseline_are_not_filled_with_zeros(missing):
    analog = np.delete(DENSE + 500, missing)
    spectrum = make_spectrum(analog, mz=np.delete(LAWS["square root"], missing))
    np.testing.assert_array_equal(spectrum.intensity, analog)
    assert "skips channels" in spectrum.warnings[0]
