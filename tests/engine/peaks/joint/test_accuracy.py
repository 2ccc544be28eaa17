"""The default picker against simulated truth, with nothing set."""

from dataclasses import replace

import numpy as np
import pytest

from tofpeak import Instrument, JointSettings, pick, simulate_spectrum
from tofpeak.simulation.line_shapes import named_line_shape
from tofpeak.simulation.scoring import f1_score, findable, match_peaks, spread

COUNTER = Instrument(channels=120_000, fwhm_channels=(8, 24), background=(0.5, 0.05))
ANALOG = replace(COUNTER, background=(60, 8), gain=6.0)
SHAPES = ["gaussian", "tailed", "long_tailed", "fronting", "winged", "pedestal", "flight_time"]
INSTRUMENTS = {
    **{f"counted {shape}": replace(COUNTER, line_shape=shape) for shape in SHAPES},
    **{f"analog {shape}": replace(ANALOG, line_shape=shape) for shape in SHAPES[:-1]},
    "two channels wide": replace(COUNTER, channels=30_000, fwhm_channels=(2, 3)),
    "300 channels wide": replace(COUNTER, channels=1_500_000, fwhm_channels=(200, 300)),
    "dense": replace(COUNTER, channels=25_000),
    "lone pulses": replace(ANALOG, background=(0.1, 0.1), offset=0, electronic_noise=0),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_peaks_are_found_and_their_error_bars_are_honest(name):
    instrument, scores = INSTRUMENTS[name], []
    pulls = {quantity: [] for quantity in ("channel", "area", "fwhm_channels")}
    for seed in range(3):
        ions = 10 ** np.random.default_rng(seed).triangular(1.7, 1.7, 5, 300)
        truth = simulate_spectrum(instrument, peaks=300, ions=ions, seed=seed)
        peaks, owed = pick(truth.spectrum), findable(instrument, truth)
        scores.append(f1_score(peaks.channel, truth, owed))
        found, true = match_peaks(peaks.channel, truth)
        # No error bar can allow for a second peak that is too close to be seen.
        gaps = np.diff(truth.channel, prepend=-np.inf, append=np.inf)
        judged = (owed & (np.minimum(gaps[1:], gaps[:-1]) > 0.7 * truth.fwhm_channels))[true]
        found, true = found[judged], true[judged]
        for quantity, pull in pulls.items():
            error = getattr(peaks, quantity)[found] - getattr(truth, quantity)[true]
            pull.extend(error / getattr(peaks, f"{quantity}_sigma")[found])
    assert np.mean(scores) > 0.96
    for quantity, pull in pulls.items():
        assert 0.8 < spread(np.array(pull)) < 1.25, quantity
        assert np.mean(np.abs(pull) < 1.96) > 0.85, quantity


def test_positions_are_near_the_counting_limit():
    instrument = replace(COUNTER, line_shape="gaussian", background=(0.01, 0.01))
    masses = instrument.mz(np.linspace(1000.3, 119_000, 400))
    truth = simulate_spectrum(instrument, peaks=masses, ions=500, seed=1)
    peaks = pick(truth.spectrum)
    found, true = match_peaks(peaks.channel, truth)
    limit = truth.fwhm_channels[true] / 2.355 / np.sqrt(500)
    assert len(found) == 400
    assert np.std((peaks.channel[found] - truth.channel[true]) / limit) < 1.15


@pytest.mark.parametrize("shape", SHAPES)
def test_the_line_shape_and_width_law_are_learnt(shape):
    instrument = replace(COUNTER, line_shape=shape)
    report = pick(simulate_spectrum(instrument, peaks=100, seed=2).spectrum).report
    offset, channel = np.linspace(-6, 6, 121), np.linspace(10_000, 110_000, 9)
    assert report.line_shape.at(offset) == pytest.approx(
        named_line_shape(shape).at(offset), abs=0.03
    )
    assert report.width.at(channel) == pytest.approx(instrument.width(channel), rel=0.05)


@pytest.mark.parametrize("instrument", [COUNTER, ANALOG], ids=["counted", "analog"])
def test_blanks_stay_blank(instrument):
    short = replace(instrument, channels=20_000)
    counts = [len(pick(simulate_spectrum(short, peaks=0, seed=n).spectrum)) for n in range(20)]
    assert sum(counts) <= 5


@pytest.mark.parametrize("instrument", [COUNTER, ANALOG], ids=["counted", "analog"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_lone_bright_peak_breeds_none_in_its_tails(instrument, shape):
    instrument = replace(instrument, channels=4000, line_shape=shape)
    truth = simulate_spectrum(instrument, peaks=instrument.mz([2000.0]), ions=1e6, seed=3)
    peaks = pick(truth.spectrum)
    assert peaks.channel[np.abs(peaks.channel - 2000) < 500] == pytest.approx([2000], abs=0.7)


@pytest.mark.parametrize(("apart", "ratio"), [(1.0, 1.0), (1.0, 0.6), (1.3, 0.4), (2.0, 0.05)])
def test_a_pair_is_split_even_when_no_other_peak_shows_the_shape(apart, ratio):
    instrument = Instrument(channels=3000, line_shape="gaussian", fwhm_channels=(20, 20))
    apexes = [1500, 1500 + 20 * apart]
    truth = simulate_spectrum(
        replace(instrument, fwhm_scatter=0),
        peaks=instrument.mz(apexes),
        ions=[3e4, 3e4 * ratio],
        seed=1,
    )
    peaks = pick(truth.spectrum)
    assert peaks.channel == pytest.approx(apexes, abs=1.5)
    assert peaks.area == pytest.approx(truth.area, rel=0.1)


@pytest.mark.parametrize("instrument", [COUNTER, ANALOG], ids=["counted", "analog"])
def test_false_peaks_trades_sensitivity_and_is_not_exceeded(instrument):
    ions = np.r_[np.full(10, 2e4), np.full(100, 120 if instrument.gain else 9)]
    truth = simulate_spectrum(
        instrument, peaks=110, ions=np.random.default_rng(0).permutation(ions)
    )
    true, false = [], []
    for allowed in (0.01, 1, 40):
        peaks = pick(truth.spectrum, JointSettings(false_peaks=allowed))
        true.append(len(match_peaks(peaks.channel, truth)[0]))
        false.append(len(peaks) - true[-1])
    assert true[0] < true[1] < true[2]
    assert false[0] == 0
    assert false[1] <= 3
    assert 3 < false[2] <= 45


def test_a_matrix_hump_is_background():
    truth = simulate_spectrum(replace(ANALOG, channels=20_000), peaks=30, ions=2e4, seed=4)
    hump = 1500 * np.exp(-0.5 * ((truth.spectrum.channel - 9000) / 150) ** 2)
    ions = np.random.default_rng(0).poisson(hump / 6)
    peaks = pick(replace(truth.spectrum, intensity=truth.spectrum.intensity + 6 * ions))
    assert len(peaks) - len(match_peaks(peaks.channel, truth)[0]) <= 1
    assert np.diff(peaks.background.at(np.array([10_000.0, 9000.0]))) == pytest.approx(
        1500, rel=0.1
    )
