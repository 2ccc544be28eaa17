from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import signal

from tofpeak.peaks.published.odds import pick_odds
from tofpeak.peaks.published.shapes import FLIGHT_TIME, GAUSSIAN
from tofpeak.peaks.published.sliding import slide, template
from tofpeak.peaks.published.window_odds import GaussianWindow, PoissonWindow, poisson_threshold
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.pick_report import NoiseModel
from tofpeak.types.published_settings import OddsSettings
from tofpeak.types.spectrum import Spectrum

TIME = np.arange(900.0, 1101)
FWHM = 10 * np.sqrt(8 * np.log(2))  # Chen's simulated peak has a variance of 100
DARK = 0.05
KNOWN = OddsSettings(
    noise="poisson", line_shape="gaussian", fwhm_channels=FWHM, dark_counts=DARK, significance=0.5
)


def bell(apex, height):
    return height * np.exp(-((TIME - apex) ** 2) / 200)


def odds_and_likelihood(counts):
    window = PoissonWindow(4.0, DARK)

    def scan(counts, x):
        return np.array([window.odds(counts, x)[1], window.log_likelihood(counts, x)])

    return slide(counts.astype(float), np.full(len(TIME), FWHM), GAUSSIAN, scan, rows=2)


def test_chen_figure_3_1_position_error():
    """He finds σ = 1.336 and gives no height; 8 counts is the one that this σ implies."""
    rng = np.random.default_rng(31)
    found = []
    for _ in range(200):
        peaks = pick_odds(Spectrum(rng.poisson(DARK + bell(1000, 8)), TIME), KNOWN)
        found += [(peaks.channel[i], peaks.channel_sigma[i]) for i in np.argsort(-peaks.area)[:1]]
    apex, sigma = np.array(found).T
    assert len(found) > 160
    assert apex.mean() == pytest.approx(1000, abs=0.3)
    assert np.median(sigma) == pytest.approx(1.336, rel=0.1)
    assert np.std((apex - 1000) / sigma) == pytest.approx(1, abs=0.2)


def test_chen_figures_3_1_and_3_2_likelihood_is_sharper_than_odds():
    """His one draw gives 1.336 from the likelihood's curvature and 3.287 from that of the odds."""
    rng, near = np.random.default_rng(32), slice(95, 106)
    curves = np.array([odds_and_likelihood(rng.poisson(DARK + bell(1000, 8))) for _ in range(200)])
    for row, sigma in [(0, 3.287), (1, 1.336)]:
        curvature = -2 * np.polyfit(TIME[near], curves[:, row, near].T, 2)[0]
        low, high = np.quantile(curvature, [0.1, 0.9])
        assert low < sigma**-2 < high
    odds, likelihood = curves.mean(axis=0)
    assert TIME[odds.argmax()] == pytest.approx(1000, abs=1)
    assert np.abs(odds[20:45]).max() < 0.1  # region I: no evidence, and a high likelihood
    assert likelihood[20:45].min() > likelihood[100] > likelihood[85]


def test_chen_figure_3_3_the_odds_reject_the_likelihoods_phony_peak():
    counts = np.random.default_rng(33).poisson(DARK + bell(980, 100) + bell(1020, 100))
    odds, likelihood = odds_and_likelihood(counts)
    spikes = TIME[signal.find_peaks(likelihood, prominence=15)[0]]
    assert spikes[np.abs(spikes - 1000) < 30] == pytest.approx([980, 1000, 1020], abs=3)
    assert odds[95:106].max() < 0
    peaks = pick_odds(Spectrum(counts, TIME), KNOWN.model_copy(update={"significance": 4}))
    assert peaks.channel == pytest.approx([980, 1020], abs=1.5)


def test_four_sigmas_take_about_380_counts_with_chens_shape():
    assert poisson_threshold(template(FLIGHT_TIME, 200)[1], 4)[0] == pytest.approx(380, rel=0.05)


def test_the_gaussian_odds_are_the_ratio_of_the_evidences():
    x = template(GAUSSIAN, 60)[1]
    observed = 5 * x + np.random.default_rng(0).normal(size=len(x))
    height = np.linspace(0, 20, 2001)
    # With flat priors, integrating over μ and σ leaves (Σr²)^−(N−2)/2.
    evidence = np.var(observed - height[:, None] * x, axis=1) ** (1 - len(x) / 2)
    window = GaussianWindow(4, 20, NoiseModel(kind="analog", gain=0, floor=1))
    expected = np.log(evidence.mean() / evidence[0])
    assert window.odds(observed, x)[1, 0] == pytest.approx(expected, abs=0.1)


TRIFT = Instrument(
    channels=30_000,
    mz_range=(25, 400),
    line_shape="flight_time",
    fwhm_channels=(10, 40),  # R = 1,000
    fwhm_scatter=0,
    background=(0.02, 0.02),
)


def test_chens_shape_and_resolution_are_found_by_likelihood():
    true = simulate_spectrum(TRIFT, peaks=np.linspace(5.3, 19.7, 40) ** 2, ions=20_000)
    report = pick_odds(true.spectrum, OddsSettings()).report
    assert (report.settings.noise, report.settings.line_shape) == ("poisson", "flight_time")
    assert report.width.at(true.channel) == pytest.approx(true.fwhm_channels, rel=0.1)
    given = pick_odds(true.spectrum, OddsSettings(resolution=1000)).report
    assert given.width.at(true.channel) == pytest.approx(true.fwhm_channels, rel=1e-3)


def test_the_best_of_several_resolutions_suits_each_peak():
    mean = 500 * sum(GAUSSIAN.profile((TIME - at) / w)[0] for at, w in [(950, 10), (1040, 20)])
    spectrum = Spectrum(np.random.default_rng(1).poisson(DARK + mean), TIME)
    options = {"fwhm_channels": 20, "resolution_factors": [0.6, 1, 2], "significance": 4}
    peaks = pick_odds(spectrum, KNOWN.model_copy(update=options))
    assert peaks.fwhm_channels.tolist() == [10, 20]


def test_tail_peaks_go_but_peaks_in_front_and_strong_neighbours_stay():
    instrument = replace(TRIFT, line_shape="gaussian", fwhm_channels=(10, 10))
    apexes, ions = [4970, 5000, 5030, 9000, 9030], [3e3, 5e4, 3e3, 5e4, 2e4]
    spectrum = simulate_spectrum(instrument, peaks=instrument.mz(apexes), ions=ions).spectrum
    assert pick_odds(spectrum, OddsSettings()).channel == pytest.approx(apexes, abs=1)
    cleaned = pick_odds(spectrum, OddsSettings(remove_tail_peaks=True))
    assert cleaned.channel == pytest.approx([4970, 5000, 9000, 9030], abs=1)


def test_settings_that_contradict_the_data_or_each_other_are_refused():
    with pytest.raises(InputError, match="Negative"):
        pick_odds(Spectrum(bell(1000, 9) - 1, TIME), KNOWN)
    with pytest.raises(ValidationError, match="not both"):
        OddsSettings(resolution=4000, fwhm_channels=10)
