"""The default picker on real files, whose known facts are in the data's own README."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.real_data import field_spectra, real_file
from tofpeak import pick, read_spectrum
from tofpeak.simulation.scoring import spread


@cache
def wood():
    return read_spectrum(real_file("sims-wood.tsv"))


def test_wood_has_its_hydrocarbons():
    peaks = pick(wood())
    assert peaks.report.noise.kind == "poisson"
    for mz in (15.023, 27.023, 41.039, 43.054):
        assert np.abs(peaks.mz - mz).min() < 0.03


def test_two_halves_of_the_wood_agree_within_their_error_bars():
    counts = wood().intensity
    dealt = np.random.default_rng(0).binomial(counts.astype(int), 0.5)
    one, other = (pick(replace(wood(), intensity=half)) for half in (dealt, counts - dealt))
    nearest = np.abs(one.mz[:, None] - other.mz).argmin(axis=1)
    paired = np.abs(one.mz - other.mz[nearest]) < one.fwhm / 2
    assert paired[one.snr > 6].mean() > 0.95
    for name in ("mz", "area"):
        sigma = np.hypot(getattr(one, f"{name}_sigma"), getattr(other, f"{name}_sigma")[nearest])
        pull = ((getattr(one, name) - getattr(other, name)[nearest]) / sigma)[paired]
        assert 0.8 < spread(pull) < 1.25
        assert np.mean(np.abs(pull) < 1.96) > 0.88


@pytest.mark.parametrize("first", [0, 300, 3500])
def test_the_protein_standards_are_found_however_much_matrix_is_cut_off(first):
    whole = read_spectrum(real_file("seldi-standards.csv"))
    peaks = pick(replace(whole, intensity=whole.intensity[first:], channel=whole.channel[first:]))
    for tick, fwhm in {8088: 24, 10653: 25, 12531: 31, 16375: 95, 20737: 153, 24757: 240}.items():
        assert np.abs(peaks.channel - tick).min() < fwhm / 3


def test_each_reflector_isotope_is_one_peak_and_lone_pulses_are_none():
    peaks = pick(read_spectrum(real_file("maldi-reflector.zip")))
    assert peaks.report.noise.kind == "analog"
    assert [np.sum(np.abs(peaks.mz - 1296.717 - 1.003 * k) < 0.25) for k in range(4)] == [1] * 4
    assert np.sum(peaks.mz > 2700) <= 1


def test_the_woods_largest_peaks_hold_the_ions_that_were_counted():
    peaks = pick(wood())
    fit, _ = peaks.fitted(wood())
    largest = np.argsort(-peaks.area)[:20, None]
    near = np.abs(wood().channel - peaks.channel[largest]) < 3 * peaks.fwhm_channels[largest]
    assert (
        np.median(np.abs((near * fit).sum(axis=1) / (near * wood().intensity).sum(axis=1) - 1))
        < 0.005
    )


CENTRES = np.array([4250, 4800, 5400, 6100, 6900, 7700, 8500, 9300])


@pytest.mark.parametrize(
    ("name", "masses", "count"),
    [
        ("sharp_on_humps", [*(CENTRES - 35), *(CENTRES + 30)], 16),
        ("triplet_swallowed", [6271, 6285, 6296], 12),
        ("smoothed_noise", [2900, 3500, 5800, 7030], 4),
    ],
)
def test_the_reported_cases_give_their_peaks_and_no_others(name, masses, count):
    peaks = pick(read_spectrum(real_file(f"cases/spectra/pick_{name}.csv")))
    assert len(peaks) == count
    assert np.abs(peaks.mz - np.array(masses)[:, None]).min(axis=1).max() < 2


def test_the_tallest_point_of_each_clinical_spectrum_is_a_peak():
    for spectrum in field_spectra("humps"):
        peaks, top = pick(spectrum), spectrum.mz[spectrum.intensity.argmax()]
        nearest = np.abs(peaks.mz - top).argmin()
        assert abs(peaks.mz[nearest] - top) < peaks.fwhm[nearest] / 2
        assert peaks.mz[nearest] / peaks.fwhm[nearest] > 150


def test_the_smoothed_noise_of_a_seldi_standard_gives_no_strong_peaks():
    for spectrum in field_spectra("seldi")[:8]:
        peaks = pick(spectrum)
        assert np.count_nonzero((peaks.mz > 12_000) & (peaks.snr > 8)) <= 3
