"""What real spectra do: pedestals, broadened peaks, changing shapes, smoothing and ripple."""

from dataclasses import replace

import numpy as np
import pytest

from tofpeak import Instrument, JointSettings, pick, simulate_spectrum
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.scoring import match_peaks, spread

MALDI = Instrument(channels=22_000, fwhm_channels=(9, 24), background=(80, 8), gain=6.0)
APEXES = np.linspace(700.3, 21_000, 24)
IONS = np.random.default_rng(0).permutation(np.geomspace(3000, 1e5, 24))


def simulate(seed=0, **quirks):
    instrument = replace(MALDI, **quirks)
    return simulate_spectrum(instrument, peaks=MALDI.mz(APEXES), ions=IONS, seed=seed)


def matched(peaks, truth):
    """Every true peak is listed, and nothing strong besides. Returns them in the truth's order."""
    found, true = match_peaks(peaks.channel, truth)
    assert len(true) == len(truth.channel)
    assert np.count_nonzero(np.delete(peaks.snr, found) >= 8) <= 1
    return found[np.argsort(true)]


@pytest.mark.parametrize("pedestals", [2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_peaks_on_pedestals_keep_their_own_width_and_area(pedestals, seed):
    truth = simulate(seed, pedestals=pedestals)
    peaks = pick(truth.spectrum)
    found = matched(peaks, truth)
    assert np.median(peaks.area[found] / truth.area) == pytest.approx(1, abs=0.1)
    assert np.median(peaks.fwhm_channels[found] / truth.fwhm_channels) == pytest.approx(1, abs=0.1)
    assert peaks.report.width.at(APEXES) == pytest.approx(MALDI.width(APEXES), rel=0.3)


def test_pedestals_are_reported_with_their_ranges():
    truth = simulate(pedestals=4)
    humps = pick(truth.spectrum).report.humps
    under = [[hump.mz_start < mz < hump.mz_stop for hump in humps] for mz in truth.mz]
    assert np.sum(under, axis=1).tolist() == [1] * 24
    assert len(humps) == 24
    widths = np.array([hump.channel_stop - hump.channel_start for hump in humps])
    assert np.median(widths / MALDI.width(APEXES)) == pytest.approx(11, rel=0.25)
    assert pick(simulate().spectrum).report.humps == []


def test_a_resolved_triplet_on_a_pedestal_is_three_peaks():
    apexes = np.r_[APEXES[:10], 12_000, 12_026, 12_050]
    truth = simulate_spectrum(MALDI, peaks=MALDI.mz(apexes), ions=2e4, seed=1)
    hump = 1500 * np.exp(-0.5 * ((truth.spectrum.channel - 12_030) / 70) ** 2)
    intensity = truth.spectrum.intensity + 6 * np.random.default_rng(1).poisson(hump)
    peaks = pick(replace(truth.spectrum, intensity=intensity))
    assert peaks.channel[matched(peaks, truth)][-3:] == pytest.approx(apexes[-3:], abs=1.5)


@pytest.mark.parametrize("seed", range(3))
def test_broadened_peaks_stay_whole_and_leave_the_width_law_alone(seed):
    truth = simulate(seed, broadened=0.4)
    peaks = pick(truth.spectrum)
    assert peaks.fwhm_channels[matched(peaks, truth)] == pytest.approx(truth.fwhm_channels, rel=0.2)
    assert np.median(peaks.report.width.at(APEXES) / MALDI.width(APEXES)) < 1.1


def test_a_line_shape_that_changes_with_mass_is_followed_stored_and_taken_back():
    instrument = replace(MALDI, gain=None, line_shape="fronting", last_line_shape="tailed")
    apexes = np.linspace(400.3, 21_500, 60)
    truth = simulate_spectrum(instrument, peaks=MALDI.mz(apexes), ions=5e4, seed=2)
    peaks = pick(truth.spectrum)
    shape, found = peaks.report.line_shape, matched(peaks, truth)
    offset = np.array(shape.offset)
    ends = named_line_shape("fronting").at(offset), named_line_shape("tailed").at(offset)
    assert len(shape.local) == 3
    for local in shape.local:
        late = local.channel / instrument.channels
        assert local.density == pytest.approx((1 - late) * ends[0] + late * ends[1], abs=0.04)
    assert spread(peaks.area[found] / truth.area - 1) < 0.015
    fit, _ = peaks.fitted(truth.spectrum)
    assert np.mean((truth.spectrum.intensity - fit) ** 2 / fit) < 1.3
    again = pick(truth.spectrum, JointSettings(line_shape=shape))
    change = again.area[matched(again, truth)] - peaks.area[found]
    assert again.report.line_shape.local
    assert spread(change / peaks.area_sigma[found]) < 1


def test_a_constant_line_shape_is_not_given_a_trend():
    assert pick(simulate_spectrum(MALDI, peaks=60).spectrum).report.line_shape.local == []


@pytest.mark.parametrize("smoothing", [(2, 16), (16, 16), (2, 30)])
def test_smoothed_noise_gives_neither_false_peaks_nor_small_sigmas(smoothing):
    false, pulls = 0, []
    for seed in range(4):
        truth = simulate(seed, smoothing=smoothing)
        peaks = pick(truth.spectrum)
        found = matched(peaks, truth)
        false += len(peaks) - len(found)
        pulls.extend((peaks.area[found] - truth.area) / peaks.area_sigma[found])
    assert false <= 6
    assert spread(np.array(pulls)) < 1.5


def test_smoothed_blanks_stay_blank():
    instrument = replace(MALDI, smoothing=(2, 16))
    blanks = (simulate_spectrum(instrument, peaks=0, seed=seed).spectrum for seed in range(10))
    assert sum(len(pick(blank)) for blank in blanks) <= 4


@pytest.mark.parametrize("ripple", [(0.05, 40), (0.1, 150), (0.2, 600)])
def test_ripple_on_a_high_baseline_is_not_listed_as_strong_peaks(ripple):
    instrument = replace(MALDI, background=(3000, 500), ripple=ripple)
    truth = simulate_spectrum(instrument, peaks=MALDI.mz(APEXES), ions=5e4, seed=3)
    matched(pick(truth.spectrum), truth)


def test_the_figures_of_quality_describe_the_list():
    truth = simulate()
    peaks = pick(truth.spectrum)
    quality, step = peaks.report.quality, np.interp(APEXES, *_mz_steps(truth.spectrum))
    assert quality.strong_peaks == 24
    assert quality.resolution == pytest.approx(
        np.median(truth.mz / (truth.fwhm_channels * step)), rel=0.03
    )
    assert quality.explained_signal > 0.999
    assert (quality.poor_fits, peaks.report.warnings) == (0, [])


def _mz_steps(spectrum):
    return spectrum.channel, np.gradient(spectrum.mz)


def test_what_does_not_fit_is_named_by_its_mass():
    spectrum = simulate().spectrum
    spectrum.intensity[5600:5606] -= 4000
    report = pick(spectrum).report
    (warning,) = (each for each in report.warnings if each.startswith("The fit misses"))
    named = float(warning.split("m/z ")[1].split()[0].rstrip(",."))
    assert named == pytest.approx(spectrum.mz[5603], abs=0.5)
    assert report.quality.explained_signal < 0.999


def test_halves_agree_when_peaks_differ_in_shape_and_pedestal():
    """Clusters of four peaks, as at each nominal mass of a high-resolution ToF-SIMS spectrum."""
    instrument = Instrument(
        channels=300_000, fwhm_channels=(6, 24), fwhm_scatter=0.1, background=(0.1, 0.01),
        pedestals=0.15, shape_scatter=0.5, broadened=0.1,
    )  # fmt: skip
    centres, pulls = np.repeat(np.linspace(5000, 295_000, 150), 4), {"mz": [], "area": []}
    for seed in range(4):
        rng = np.random.default_rng(seed)
        apexes = np.sort(centres + rng.uniform(-6, 6, 600) * instrument.width(centres))
        ions = 10 ** rng.triangular(1, 1, 6, 600)
        whole = simulate_spectrum(instrument, peaks=instrument.mz(apexes), ions=ions, seed=seed)
        counts = whole.spectrum.intensity
        dealt = rng.binomial(counts.astype(int), 0.5)
        one, other = (pick(replace(whole.spectrum, intensity=y)) for y in (dealt, counts - dealt))
        here, there = match_peaks(one.channel, other)
        for name, pull in pulls.items():
            sigmas = getattr(one, f"{name}_sigma")[here], getattr(other, f"{name}_sigma")[there]
            pull.extend(
                (getattr(one, name)[here] - getattr(other, name)[there]) / np.hypot(*sigmas)
            )
    for name, pull in pulls.items():
        assert 0.8 < spread(np.array(pull)) < 1.25, name
        assert np.mean(np.abs(pull) < 1.96) >= 0.92, name
