from dataclasses import replace

import numpy as np
import pytest

from tests.support.studies import true_list
from tofpeak.alignment.aligning import align
from tofpeak.simulation.spectra import Instrument, simulate_spectrum
from tofpeak.types.peak_table import Origin
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.study_settings import AlignSettings

INSTRUMENT = Instrument(channels=6000, fwhm_channels=(10, 10), fwhm_scatter=0, background=(2, 2))
RAW = AlignSettings(normalisation="none")
LARGE = np.cumsum(np.random.default_rng(0).uniform(200, 360, 20))
SMALL = np.arange(40) % 2 == 1


def study(small_ions, distance, spectra=24, showing=4, instrument=INSTRUMENT):
    """Large peaks, each followed by a small one that only the first `showing` lists report."""
    rng, made = np.random.default_rng(1), []
    channel = np.ravel([LARGE, LARGE + distance], order="F")
    for seed, ions in enumerate(np.broadcast_to(small_ions, spectra)):
        mz = instrument.mz(channel + rng.normal(0, 5))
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
