import numpy as np
import pytest

from tests.support.real_data import field_spectra, real_file
from tests.support.samples.ions import ion_at, without_masses
from tofpeak import CalibrationSettings, InputError, calibrate, calibrate_peaks, make_spectrum, pick
from tofpeak import read_spectrum as read
from tofpeak.assignment.assigning import assign

SIMS = CalibrationSettings(references="sims-positive")
HYDROCARBONS = {"CH3+": 15.023, "C2H3+": 27.023, "C3H5+": 41.039, "C4H7+": 55.054}
GLYCANS = np.array([1485.534, 1647.587, 1809.639, 1982.708, 2128.766, 2301.835])


def test_wood_calibrates_itself_and_names_its_hydrocarbons():
    picked = pick(read(real_file("sims-wood.tsv")))
    for peaks in (picked, without_masses(picked)):
        peaks = assign(calibrate_peaks(peaks, calibrate(peaks, SIMS)))
        for formula, mz in HYDROCARBONS.items():
            first = ion_at(peaks, mz).assignments[0]
            assert (first.formula, first.probability > 0.9) == (formula, True)


def test_tissue_with_few_light_ions_is_refused():
    events = np.loadtxt(real_file("sims-tissue-events.csv"), int, delimiter=",", skiprows=1)
    counts = np.bincount(events[:, 2])
    with pytest.raises(InputError, match="below m/z 30"):
        calibrate(pick(make_spectrum(counts, channel=np.arange(len(counts)))), SIMS)


def assert_starts_a_cluster(peaks, first):
    second = np.abs(peaks.mz - peaks.mz[first] - 1.003).argmin()
    assert (peaks.ions[first].charge, peaks.ions[first].isotope_of) == (1, None)
    assert (peaks.ions[second].charge, peaks.ions[second].isotope_of) == (1, first)


@pytest.mark.parametrize("which", [0, 1])
def test_glycan_clusters_start_where_their_isotope_ratios_say(which):
    """The axis is 0.66 to 1.04 too low, so the peak nearest to each true mass is the second."""
    peaks = assign(pick(field_spectra("glycans")[which]))
    for true in GLYCANS:
        first = np.abs(peaks.mz - (true - np.interp(true, GLYCANS[[0, -1]], (0.69, 1.02)))).argmin()
        assert_starts_a_cluster(peaks, first)
        second = np.abs(peaks.mz - peaks.mz[first] - 1.003).argmin()
        assert peaks.area[second] / peaks.area[first] == pytest.approx(true / 2320, rel=0.15)


def test_the_reflector_spectrums_main_cluster():
    peaks = assign(pick(read(real_file("maldi-reflector.zip"))))
    assert_starts_a_cluster(peaks, np.abs(peaks.mz - 1296.717).argmin())
