from dataclasses import replace

import numpy as np
import pytest

from tests.support.samples.studies import true_list
from tofpeak import AlignSettings, InputError, Instrument, align, simulate_spectrum

INSTRUMENT = Instrument(
    channels=4000,
    fwhm_scatter=0,
    mz_range=(50.0, 150.0),
    fwhm_channels=(8.0, 12.0),
    background=(200.0, 200.0),
)
MZ = np.array([60.0, 71, 78, 93, 99, 112, 127, 140])
IONS = np.geomspace(2e3, 1e5, 8)
RAW = AlignSettings(normalisation="none")


@pytest.fixture(scope="module")
def replicates():
    made = [simulate_spectrum(INSTRUMENT, peaks=MZ, ions=IONS, seed=seed) for seed in range(30)]
    return [one.spectrum for one in made], [true_list(one, INSTRUMENT, slice(None)) for one in made]


def test_heights_follow_the_ions_and_scatter_as_their_sigmas_say(replicates):
    spectra, lists = replicates
    table = align(lists, RAW, load_spectrum=spectra.__getitem__)
    np.testing.assert_allclose(table.height.mean(axis=0), lists[0].height / np.sqrt(2), rtol=0.15)
    assert 0.8 < np.median(table.height.std(axis=0) / table.height_sigma.mean(axis=0)) < 1.25


def test_heights_ignore_what_the_fit_decided_and_a_sloping_baseline(replicates):
    spectra, lists = (part[:4] for part in replicates)
    before = align(lists, RAW, load_spectrum=spectra.__getitem__)
    refitted = replace(lists[0], area=1.4 * lists[0].area)
    raised = replace(spectra[0], intensity=spectra[0].intensity + np.linspace(500, 0, 4000))
    after = align([refitted, *lists[1:]], RAW, load_spectrum=[raised, *spectra[1:]].__getitem__)
    np.testing.assert_allclose(after.value[0], 1.4 * before.value[0])
    np.testing.assert_allclose(after.height[0], before.height[0], rtol=0.01)


def test_a_table_without_profiles_has_no_heights(replicates):
    table = align(replicates[1][:3])
    assert (table.steadiest, table.cells(0, "height")) == ("value", [None] * 8)
    with pytest.raises(InputError, match="no heights"):
        table.measured("height")
