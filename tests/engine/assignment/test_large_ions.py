import numpy as np
import pytest
from molmass import Formula

from tests.support.samples.ions import ion_at, peak_list, peaks_of, sims_peaks
from tofpeak import Instrument, pick, simulate_spectrum
from tofpeak.assignment.assigning import assign
from tofpeak.types.assignment import AssignSettings

ANGIOTENSIN, GLYCAN, INSULIN = "C62H90N17O14+", "C62H104N4NaO45+", "C254H378N65O75S6+"


def first_mz(formula):
    ion = Formula(formula)
    return ion.monoisotopic_mass / ion.charge


def clusters_of(ions, resolution=15_000):
    peaks = assign(peaks_of(ions, resolution))
    return peaks, peaks.report.assignment.clusters


def findings(peaks, *candidates, spectrum=None):
    settings = AssignSettings(polarity="positive", candidates=list(candidates))
    return assign(peaks, settings, spectrum).report.assignment.candidates


@pytest.mark.parametrize(
    "formula",
    [ANGIOTENSIN, GLYCAN, INSULIN, "C42H83NO8P+", "[C62H91N17O14]2+", "[C112H168N27O36]3+"],
)
def test_a_cluster_gets_its_charge_and_first_peak(formula):
    peaks, (cluster,) = clusters_of({formula: 1e5})
    assert (cluster.mz, cluster.area) == pytest.approx((first_mz(formula), 1e5), rel=0.08)
    assert cluster.mz == pytest.approx(first_mz(formula), abs=0.02)
    assert {ion.charge for ion in peaks.ions} == {Formula(formula).charge}
    assert [ion.isotope_of for ion in peaks.ions] == [None] + [0] * (len(peaks) - 1)


def test_a_first_peak_that_is_too_faint_to_list_is_inferred():
    ubiquitin = "C378H630N105O118S+"
    peaks, (cluster,) = clusters_of({ubiquitin: 8e3}, resolution=25_000)
    assert peaks.mz[0] > first_mz(ubiquitin) + 0.9
    assert cluster.mz == pytest.approx(first_mz(ubiquitin), abs=0.05)


@pytest.mark.parametrize(
    ("other", "share"), [("C62H89N16O15+", 1), ("C62H92N17O14+", 0.5), ("C62H88N17O14+", 0.06)]
)
def test_clusters_that_overlap_are_separated(other, share):
    ions = {ANGIOTENSIN: 1e5, other: 1e5 * share}
    peaks, clusters = clusters_of(ions)
    ordered = sorted(ions, key=first_mz)
    assert [each.mz for each in clusters] == pytest.approx([*map(first_mz, ordered)], abs=0.03)
    assert [each.area for each in clusters] == pytest.approx([ions[f] for f in ordered], rel=0.2)
    assert [ion_at(peaks, first_mz(f)).isotope_of for f in ions] == [None, None]


def test_two_interleaved_clusters_are_not_one_of_double_charge():
    steps = 1.003 * np.arange(4)
    mz, area = [1296.68 + steps, 1297.18 + steps], np.outer([1e4, 3e3], [1, 0.75, 0.3, 0.08])
    clusters = assign(peak_list(mz, area, 15_000)).report.assignment.clusters
    assert [(round(each.mz, 1), each.charge) for each in clusters] == [(1296.7, 1), (1297.2, 1)]


def test_unresolved_peaks_have_no_charge_and_a_protein_is_found_at_its_average_mass():
    peaks = peak_list([4200.0, 5734.4, 7000.0], 1e5, resolution=600)
    assert {ion.charge for ion in assign(peaks).ions} == {None}
    insulin, other = findings(peaks, INSULIN, {"mass": 5780})
    assert (insulin.peak, other.found) == (1, False)
    assert insulin.mz == pytest.approx(5734.5, abs=0.2)  # the apex is a little below the mean


def test_candidates_are_matched_by_adduct_and_not_on_another_ions_isotope():
    peaks = peaks_of({ANGIOTENSIN: 1e5, "C62H89N17NaO14+": 1e4, GLYCAN: 1e5})
    named = {"name": "angiotensin I", "formula": "C62H89N17O14", "adducts": ["H", "Na", "K", "-H"]}
    found = findings(peaks, named, {"mass": 1295.6775}, {"mz": 1297.688}, {"mz": 1296.95})
    assert [each.found for each in found] == [True, True, False, False, True, False, False]
    assert (found[0].formula, found[0].peak, found[0].area) == (ANGIOTENSIN, 0, peaks.area[0])
    assert found[2].area_upper_limit < 1000
    assert found[3].area_upper_limit is None  # an anion cannot be seen here at all
    assert found[5].area_upper_limit > peaks.area[1]


def test_a_light_candidate_competes_with_other_formulas():
    peaks = sims_peaks("steel", 1, 6000)[1]
    siloxane, lithium, heavy = findings(peaks, {"name": "PDMS", "formula": "C3H9Si+"}, "Li", "Ru+")
    assert (siloxane.found, lithium.found, heavy.found) == (True, False, False)
    assert peaks.mz[siloxane.peak] == pytest.approx(73.047, abs=0.002)
    assert 0 < lithium.area_upper_limit < 1e-3 * peaks.area.max()


@pytest.mark.parametrize("gain", [None, 20.0])
def test_a_peak_as_large_as_the_upper_limit_is_found_and_a_much_smaller_one_is_not(gain):
    instrument = Instrument(channels=12_000, mz_range=(400, 900), background=(3, 3), gain=gain)
    known, sought = 420 + 40.0 * np.arange(12), 430 + 20.0 * np.arange(20)
    asked = [{"mz": mz} for mz in [*sought, 2000]]

    def search(area):
        ions = np.r_[np.full(12, 2e4), area / (gain or 1)]
        spectrum = simulate_spectrum(instrument, peaks=np.r_[known, sought], ions=ions).spectrum
        return findings(pick(spectrum), *asked, spectrum=spectrum)

    *limits, beyond = [each.area_upper_limit for each in search(np.zeros(20))]
    assert beyond is None
    assert sum(each.found for each in search(np.array(limits))) >= 18
    assert sum(each.found for each in search(np.array(limits) / 6)) <= 6
