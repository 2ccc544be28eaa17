import numpy as np
import pytest
from scipy.signal import find_peaks

from tests.engine.formats.files import counts, flight_mz
from tofpeak.formats.axis import make_spectrum


def scattered(rng, count):
    return np.sort(rng.uniform(50, 1500, count))


def isotopes(rng, count, charge=1):
    first = np.sort(rng.choice(np.arange(800, 3000, 7), count // 4, replace=False)) * 1.0005
    return (first[:, None] + 1.00335 * np.arange(4)).ravel() / charge


def nominal(rng, count):
    return np.sort(rng.choice(np.arange(1.0, 1.3 * count + 3), count, replace=False))


LISTS = {
    "scattered": scattered,
    "to 1 decimal": lambda rng, count: np.unique(scattered(rng, count).round(1)),
    "isotopes": isotopes,
    "doubly charged isotopes": lambda rng, count: isotopes(rng, count, 2),
    "nominal masses": nominal,
    "near nominal masses": lambda rng, count: nominal(rng, count) + rng.normal(0, 0.02, count),
}


@pytest.mark.parametrize("count", [8, 40, 600])
@pytest.mark.parametrize("kind", LISTS)
def test_an_undeclared_peak_list_is_kept_as_one_and_says_so(kind, count):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        mz = LISTS[kind](rng, count)
        spectrum = make_spectrum(1 + rng.lognormal(6, 1.5, len(mz)).round(), mz=mz)
        assert spectrum.centroided
        np.testing.assert_array_equal(spectrum.mz, mz)
        assert "taken for centroids" in spectrum.warnings[-1]


def test_a_polymers_even_series_is_a_peak_list():
    envelope = 1000 * np.exp(-(np.linspace(-2, 2, 30) ** 2))
    assert make_spectrum(envelope, mz=1000 + 44.026 * np.arange(30)).centroided


@pytest.mark.parametrize("axis", ["mz", "channel"])
def test_peak_tops_on_the_instruments_own_grid_are_a_peak_list(axis):
    profile = counts(20_000, peaks=80)
    tops = find_peaks(profile, height=20, distance=10)[0]
    spectrum = make_spectrum(
        profile[tops], **{axis: flight_mz(20_000)[tops] if axis == "mz" else tops}
    )
    assert spectrum.centroided
    assert len(spectrum) == len(tops)


@pytest.mark.parametrize("binning", [4, 16, 64])
def test_a_coarsely_binned_profile_is_still_a_profile(binning):
    binned = counts(25_600, peaks=60).reshape(-1, binning).sum(axis=1)
    spectrum = make_spectrum(binned, mz=flight_mz(len(binned), 3, 0.0005 * binning))
    assert not spectrum.centroided


def test_a_declaration_overrules_detection_but_a_doubt_is_voiced():
    profile, rng = counts(2000), np.random.default_rng(0)
    as_peaks = make_spectrum(profile, mz=flight_mz(2000), centroided=True)
    assert as_peaks.centroided
    assert "look like a profile" in as_peaks.warnings[0]
    as_profile = make_spectrum(rng.lognormal(6, 1.5, 50), mz=scattered(rng, 50), centroided=False)
    assert (as_profile.centroided, len(as_profile)) == (False, 50)
    assert "look like centroids" in as_profile.warnings[0]
