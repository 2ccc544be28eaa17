"""The default picker on real files, whose known facts are in the data's own README."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.real_data import real_file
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
