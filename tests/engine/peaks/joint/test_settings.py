"""Overrides, the dead-time correction and flags."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tofpeak import InputError, Instrument, JointSettings, Spectrum, pick, simulate_spectrum
from tofpeak.simulation.scoring import spread
from tofpeak.simulation.spectra import expected_ions
from tofpeak.types.pick_report import NoiseModel

INSTRUMENT = Instrument(
    channels=12_000, line_shape="gaussian", fwhm_channels=(10, 10), background=(2, 2)
)
APEXES = np.linspace(200.4, 11_800, 40)
TRUTH = simulate_spectrum(INSTRUMENT, peaks=INSTRUMENT.mz(APEXES), ions=5000, seed=1)


def test_a_given_width_holds_every_peak_when_it_may_not_stray():
    binned = replace(TRUTH.spectrum, channel=100 * TRUTH.spectrum.channel)
    settings = JointSettings(fwhm_channels=1000, fwhm_scatter=0.001, line_shape="gaussian")
    peaks = pick(binned, settings)
    assert peaks.report.width.value == pytest.approx([1000] * len(peaks.report.width.value))
    assert np.median(np.abs(peaks.fwhm_channels - 1000)) < 5
    assert np.median(np.abs(pick(binned).fwhm_channels - 1000)) > 15


def test_a_given_background_is_used_as_it_is():
    peaks = pick(TRUTH.spectrum, JointSettings(background=2.0))
    assert peaks.background.value == pytest.approx([2.0, 2.0])
    assert peaks.area.mean() == pytest.approx(5000, rel=0.01)


def test_a_given_noise_model_sets_the_error_bars():
    noisier = NoiseModel(kind="analog", gain=1, correlation_length=4)
    plain, given = pick(TRUTH.spectrum), pick(TRUTH.spectrum, JointSettings(noise=noisier))
    assert given.report.noise == noisier
    assert np.median(given.area_sigma) == pytest.approx(2 * np.median(plain.area_sigma), rel=0.1)


def test_the_kind_of_noise_can_be_forced():
    assert pick(TRUTH.spectrum, JointSettings(noise="analog")).report.noise.kind == "analog"
    negative = replace(TRUTH.spectrum, intensity=TRUTH.spectrum.intensity - 2)
    with pytest.raises(InputError, match="no negative intensity"):
        pick(negative, JointSettings(noise="poisson"))


def test_impossible_settings_name_their_cause():
    with pytest.raises(InputError, match="units of `channel`"):
        pick(TRUTH.spectrum, JointSettings(fwhm_channels=0.01))
    with pytest.raises(ValidationError, match="needs pulses"):
        JointSettings(dead_time_channels=50)
    with pytest.raises(InputError, match="as many ions as the 100 pulses"):
        pick(TRUTH.spectrum, JointSettings(pulses=100))
    with pytest.raises(InputError, match="raw ion counts"):
        pick(
            replace(TRUTH.spectrum, intensity=TRUTH.spectrum.intensity / 3),
            JointSettings(pulses=10**6),
        )


def counted_with_dead_time(rate, pulses, dead_time):
    """Each pulse that is still awake may count one ion in a channel, and then sleeps."""
    rng, counts = np.random.default_rng(2), np.zeros(len(rate))
    for n, ions in enumerate(rate):
        awake = pulses - counts[max(n - dead_time, 0) : n].sum()
        counts[n] = rng.binomial(awake, -np.expm1(-ions / pulses))
    return Spectrum(counts, np.arange(len(rate), dtype=float))


@pytest.mark.parametrize("dead_time", [60, None])
def test_dead_time_is_corrected_with_its_variance(dead_time):
    apexes, pulses = np.linspace(100.2, 43_900, 400), 4000
    ions = np.tile([8000.0, 2000.0], 200)
    rate = expected_ions(
        replace(INSTRUMENT, channels=44_000, background=(0.2, 0.2)),
        apexes,
        np.full(400, 10.0),
        ions,
    )
    spectrum = counted_with_dead_time(rate, pulses, 60)
    peaks = pick(spectrum, JointSettings(pulses=pulses, dead_time_channels=dead_time))
    peak = np.abs(peaks.channel - apexes[:, None]).argmin(axis=1)
    assert spectrum.intensity.sum() < 0.6 * ions.sum()
    assert 0.75 < spread((peaks.area[peak] - ions) / peaks.area_sigma[peak]) < 1.25
    assert np.median(peaks.area_sigma[peak][::2]) > 1.5 * np.sqrt(8000)
    assert peaks.channel[peak] == pytest.approx(apexes, abs=0.5)
    assert peaks.report.settings.dead_time_channels >= 30


def test_counts_that_are_already_corrected_are_not_corrected_twice():
    corrected = replace(TRUTH.spectrum, metadata={"dead_time_corrected": True})
    peaks = pick(corrected, JointSettings(pulses=10_000))
    np.testing.assert_array_equal(peaks.area, pick(TRUTH.spectrum).area)
    assert "already corrected" in peaks.report.warnings[0]


def flags_near(peaks, channel):
    return peaks.rows()[np.abs(peaks.channel - channel).argmin()]["flags"]


def test_overlap_and_poor_fit_are_flagged():
    apexes = np.r_[APEXES, APEXES[5] + 9]
    spectrum = simulate_spectrum(
        INSTRUMENT, peaks=INSTRUMENT.mz(apexes), ions=5000, seed=1
    ).spectrum
    spectrum.intensity[round(APEXES[20]) - 1 : round(APEXES[20]) + 1] *= 0.6
    peaks = pick(spectrum)
    assert flags_near(peaks, APEXES[5]) == flags_near(peaks, APEXES[5] + 9) == ["overlap"]
    assert "poor_fit" in flags_near(peaks, APEXES[20])
    assert flags_near(peaks, APEXES[10]) == []


def test_a_clipped_peak_is_measured_from_its_flanks():
    ions = np.r_[np.full(39, 5000.0), 30_000]
    spectrum = simulate_spectrum(
        INSTRUMENT, peaks=INSTRUMENT.mz(APEXES), ions=ions, seed=1
    ).spectrum
    peaks = pick(replace(spectrum, intensity=spectrum.intensity.clip(max=1400)))
    assert flags_near(peaks, APEXES[-1]) == ["clipped"]
    assert peaks.area.max() == pytest.approx(30_000, rel=0.08)
    assert any("ceiling" in warning for warning in peaks.report.warnings)
