from dataclasses import replace

import numpy as np
import pytest

from tests.support.samples.studies import true_list
from tofpeak.alignment.aligning import align
from tofpeak.alignment.cells.least_squares import fit_terms
from tofpeak.alignment.cells.terms import Terms
from tofpeak.peaks.picking import pick
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Origin
from tofpeak.types.studies.study_settings import AlignSettings

INSTRUMENT = Instrument(channels=6000, fwhm_channels=(10, 10), fwhm_scatter=0, background=(2, 2))
RAW = AlignSettings(normalisation="none")
LARGE = np.cumsum(np.random.default_rng(0).uniform(200, 360, 20))
SMALL = np.arange(40) % 2 == 1


def study(small_ions, distance, spectra=24, showing=4, instrument=INSTRUMENT, moved=0):
    """Large peaks, each followed by a small one that only the first `showing` lists report."""
    rng, made = np.random.default_rng(1), []
    channel = np.ravel([LARGE, LARGE + distance], order="F")
    for seed, ions in enumerate(np.broadcast_to(small_ions, spectra)):
        mz = instrument.mz(channel + rng.normal(0, 5) + moved * SMALL * (seed >= showing))
        areas = np.where(SMALL, ions, rng.uniform(1e4, 3e4, 40))
        made.append(simulate_spectrum(instrument, peaks=mz, ions=areas, seed=seed))
    lists = [true_list(one, INSTRUMENT, ~SMALL | (i < showing)) for i, one in enumerate(made)]
    return lists, [one.spectrum for one in made]


def pulls(table, truth):
    return ((table.value - truth) / table.sigma)[table.origin == Origin.FILLED]


@pytest.mark.parametrize(("ions", "distance"), [(0, 120), (60, 120), (3000, 120), (300, 20)])
def test_filled_areas_are_unbiased_and_their_sigmas_honest(ions, distance):
    lists, spectra = study(np.r_[[500] * 4, [ions] * 20], distance)
    table = align(lists, RAW, load_spectrum=spectra.__getitem__)
    assert ((table.origin == Origin.FILLED) == (SMALL & (np.arange(24) >= 4)[:, None])).all()
    assert abs(pulls(table, ions).mean()) < 0.3
    assert 0.7 < pulls(table, ions).std() < 1.15


def small_found(table):
    """Among the filled cells of the small peaks."""
    return np.isfinite(table.position[4:, SMALL])


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.25])
def test_noise_is_found_no_more_often_than_the_setting_allows(rate):
    bright = replace(INSTRUMENT, background=(200, 200))
    lists, spectra = study(np.r_[[2000] * 4, [0] * 76], 120, spectra=80, instrument=bright)
    level = lists[0].background.model_copy(update={"value": [200, 200]})
    settings = RAW.model_copy(update={"false_detection_rate": rate})
    lists = [replace(peaks, background=level) for peaks in lists]
    table = align(lists, settings, load_spectrum=spectra.__getitem__)
    assert 0.5 * rate < small_found(table).mean() < 1.3 * rate
    assert table.master.count[SMALL].tolist() == [4] * 20
    assert (table.master.found[SMALL] == 4 + small_found(table).sum(axis=0)).all()


@pytest.mark.parametrize("moved", [-3.0, 0.0, 1.0])
def test_a_filled_peak_is_placed_by_its_own_spectrum_and_not_by_the_master_list(moved):
    lists, spectra = study(np.r_[[500] * 4, [100] * 20], 120, moved=moved)
    table = align(lists, RAW, load_spectrum=spectra.__getitem__)
    per_channel = INSTRUMENT.mz(LARGE + 120.5) - INSTRUMENT.mz(LARGE + 119.5)
    offset = (table.position - table.master.position)[4:, SMALL] / per_channel
    assert small_found(table).mean() > 0.98
    assert np.nanmean(offset) == pytest.approx(moved, abs=0.2)
    assert 0.45 < np.nanstd(offset) < 0.9  # 100 ions on no background would give 0.42


def test_peaks_too_faint_for_most_lists_are_found_in_analog_spectra_with_honest_sigmas():
    analog = replace(INSTRUMENT, channels=12_000, background=(80, 40), gain=6.0)
    channel, rng = np.arange(300.0, 11_800, 190), np.random.default_rng(2)
    channel, faint = channel + rng.uniform(-40, 40, len(channel)), np.arange(len(channel)) % 2 == 1
    made = [
        simulate_spectrum(analog, peaks=analog.mz(channel), ions=np.where(faint, 115, 1e4), seed=n)
        for n in range(40)
    ]
    lists = [pick(one.spectrum) for one in made]
    table = align(lists, RAW, load_spectrum=lambda index: made[index].spectrum)
    column = np.abs(table.master.position - made[0].mz[faint, None]).argmin(axis=1)
    assert table.master.count[column].mean() < 25 < 34 < table.master.found[column].mean()
    pull = (table.value[:, column] - made[0].area[faint]) / table.sigma[:, column]
    assert abs(pull.mean()) < 0.3
    assert 0.8 < pull.std() < 1.25


def test_gaps_that_a_fine_tolerance_crowds_together_share_one_fit():
    lists, spectra = study(300, 120, spectra=1)
    settings = RAW.model_copy(update={"tolerance_ppm": 0.5, "min_frequency": 0, "warp": "none"})
    same = [replace(lists[0], mz=lists[0].mz * (1 + 2e-6 * i * SMALL)) for i in range(3)]
    large = {name: value[~SMALL] for name, value in vars(lists[0]).items() if np.ndim(value) == 1}
    table = align([*same, replace(lists[0], **large)], settings, load_spectrum=lambda _: spectra[0])
    filled = table.origin[3] == Origin.FILLED
    assert filled.sum() == 60
    assert table.value[3, filled] == pytest.approx(300, rel=0.3)


def test_the_banded_fit_matches_dense_least_squares():
    rng = np.random.default_rng(3)
    start, length = 4 * np.sort(rng.integers(0, 40, 30)), 4 * rng.integers(2, 12, 30)
    offset, design = np.r_[0, np.cumsum(length)], np.zeros((210, 30))
    terms = Terms(start, offset, rng.normal(size=offset[-1]), rng.uniform(size=30))
    for i in range(30):
        design[start[i] : start[i] + length[i], i] = terms.values[offset[i] : offset[i + 1]]
    data = rng.normal(size=210)
    covariance = np.linalg.inv(design.T @ design + np.diag(terms.precision))
    expected, left = covariance @ design.T @ data, data.copy()
    solution, variance = fit_terms(terms, left)
    assert solution == pytest.approx(expected, abs=1e-5)
    assert variance == pytest.approx(covariance.diagonal(), rel=1e-4)
    assert left == pytest.approx(data - design @ expected, abs=1e-4)


def test_a_list_without_models_is_filled_from_the_local_scatter():
    lists, spectra = study(200, 120)
    report = lists[0].report.model_copy(update={"noise": None, "line_shape": None})
    bare = [replace(peaks, report=report, background=None) for peaks in lists]
    table = align(bare, RAW, load_spectrum=spectra.__getitem__)
    assert table.value[4:, SMALL].mean() == pytest.approx(200, rel=0.1)
    assert 0.7 < pulls(table, 200).std() < 1.6


def test_a_peak_beyond_the_record_is_unmeasured():
    lists, spectra = study(200, 120, spectra=6)
    end, whole = int(LARGE[-1] + 60), spectra[5]
    spectra[5] = Spectrum(whole.intensity[:end], whole.channel[:end], whole.mz[:end])
    table = align(lists, RAW, load_spectrum=spectra.__getitem__)
    assert np.argwhere(np.isnan(table.value)).tolist() == [[5, 39]]
    assert table.origin[5, 39] == Origin.UNMEASURED


def test_the_cohort_corrects_a_wing_that_the_line_shape_lacks():
    winged = replace(INSTRUMENT, line_shape="long_tailed")
    lists, spectra = study(np.r_[[500] * 4, [0] * 19, 400], 25, instrument=winged)
    plain = align(lists, RAW, load_spectrum=spectra.__getitem__)
    settings = RAW.model_copy(update={"shoulder_correction": True})
    corrected = align(lists, settings, load_spectrum=spectra.__getitem__)
    leak = plain.value[4:23, SMALL].mean()
    assert leak > 100
    assert abs(corrected.value[4:23, SMALL].mean()) < leak / 5
    core = 0.7 / (0.7 + 0.04 * 8)  # the share of a long-tailed peak that the list's shape can see
    assert corrected.value[23, SMALL].mean() == pytest.approx(400 * core, rel=0.15)
    assert (corrected.origin[4:, SMALL] == Origin.FILLED_CORRECTED).all()
    np.testing.assert_array_equal(corrected.value[:, ~SMALL], plain.value[:, ~SMALL])
