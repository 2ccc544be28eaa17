import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.samples.ions import ion_at, peak_list, peaks_of, sims_peaks, without_masses
from tofpeak import CalibrationSettings, InputError, Spectrum, align, calibrate, calibrate_peaks
from tofpeak.alignment.formulas import assign_master_peaks
from tofpeak.assignment.assigning import assign
from tofpeak.simulation.sims import score_formulas
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.peak_list import MEASURES, PickReport

POSITIVE = AssignSettings(polarity="positive")
SHARP = [("steel", 1, 6000), ("mixed", 1, 5000), ("polyester", -1, 6000)]
BLURRED = [("polyester", 1, 600), ("organic", 1, 2000), ("steel", -1, 2000)]


@cache
def assigned(surface, charge, resolution):
    lines, peaks = sims_peaks(surface, charge, resolution)
    return lines, assign(peaks, AssignSettings(polarity="positive" if charge > 0 else "negative"))


def best(peaks, mz):
    first = ion_at(peaks, mz).assignments[0]
    return first.formula, first.probability


def scores(*cases):
    """Each peak's first probability, whether that is right, and whether the peak is bright."""
    columns = [
        (*score_formulas(lines, peaks.mz, peaks), (peaks.area > 1000) & (peaks.mz < 150))
        for lines, peaks in (assigned(*case) for case in cases)
    ]
    return map(np.concatenate, zip(*columns, strict=True))


@pytest.mark.parametrize("case", [*SHARP, *BLURRED])
def test_confident_formulas_are_right(case):
    probability, right, _ = scores(case)
    assert (probability > 0.9).sum() > 30
    assert right[probability > 0.9].mean() > 0.9
    ions = assigned(*case)[1].ions
    assert max(sum(each.probability for each in ion.assignments) for ion in ions) < 1


def test_bright_peaks_get_the_right_formula_first_at_high_resolution():
    _, right, bright = scores(*SHARP)
    assert right[bright].mean() > 0.9


def test_the_oxides_of_a_steel_are_not_taken_for_organic_ions_on_a_shifted_axis():
    peaks = assigned("steel", -1, 2000)[1]
    assert [best(peaks, mz)[0] for mz in (83.93, 87.92, 99.92)] == ["CrO2-", "FeO2-", "CrO3-"]


def test_a_metals_isotopes_point_to_its_main_peak_and_its_offset_is_learnt():
    peaks = assigned("steel", 1, 6000)[1]
    assert [best(peaks, mz)[0] for mz in (55.934, 53.939, 51.94)] == ["Fe+", "[54Fe]+", "Cr+"]
    light = ion_at(peaks, 53.939)
    assert (light.charge, peaks.ions[light.isotope_of]) == (1, ion_at(peaks, 55.934))
    assert light.assignments[0].mz == pytest.approx(53.93906, abs=1e-5)
    assert -0.4 < peaks.report.assignment.mass_errors.atomic_offset_fwhm < -0.15


def test_isotopes_tell_apart_what_mass_cannot():
    film = {"CH3+": 1e5, "C2H3+": 1e5, "C3H5+": 1e5, "C4H7+": 1e5, "C7H7+": 1e5}
    for ion in ("Ti+", "OS+", "Zn+", "O2S+"):
        peaks = assign(peaks_of(film | {ion: 1e5}, resolution=500), POSITIVE)
        assert best(peaks, 47.95 if ion in ("Ti+", "OS+") else 63.94)[0] == ion


def test_low_resolution_leaves_a_heavy_peak_in_doubt():
    sharp, blurred = assigned("polyester", -1, 6000)[1], assigned("polyester", 1, 600)[1]
    heavy = [
        np.median([ion.assignments[0].probability for ion in peaks.ions[-25:] if ion.assignments])
        for peaks in (sharp, blurred)
    ]
    assert heavy[0] > heavy[1] + 0.2


def test_a_wrong_axis_is_allowed_for_and_reported():
    lines, peaks = sims_peaks("steel", 1, 6000)
    result = assign(replace(peaks, mz=peaks.mz * 1.002), POSITIVE)
    assert score_formulas(lines, peaks.mz, result)[1][peaks.area > 1000].mean() > 0.9
    assert result.report.assignment.mass_errors.axis_ppm == pytest.approx(2000, abs=20)
    assert "calibrate first" in result.report.warnings[-1]


def test_peaks_at_random_masses_get_no_confident_formula():
    rng = np.random.default_rng(1)
    peaks = assign(peak_list(rng.uniform(12, 300, 200), rng.lognormal(7, 1.5, 200), 5000), POSITIVE)
    assert max(each.probability for ion in peaks.ions for each in ion.assignments) < 0.7


def test_an_element_that_is_not_listed_is_left_unnamed_until_it_is():
    peaks = peaks_of({"CH3+": 1e5, "C3H5+": 1e5, "C7H7+": 1e5, "Ru+": 1e6}, resolution=6000)
    few = assign(peaks, AssignSettings(polarity="positive", elements=["C", "H", "O"]))
    assert ion_at(few, 101.904).assignments == []
    assert not any(ion.assignments for ion in assign(peaks, AssignSettings(elements=["U"])).ions)
    more = assign(few, AssignSettings(polarity="positive", elements=["C", "H", "Ru"]))
    assert best(more, 101.904) == ("Ru+", pytest.approx(1, abs=0.05))


def test_polarity_comes_from_the_metadata_or_else_from_the_light_ions():
    peaks, axis = sims_peaks("polyester", -1, 6000)[1], np.arange(3.0)
    settings = AssignSettings(elements=["C", "H", "O"])
    shown = assign(peaks, settings)
    assert (best(shown, 25.008)[0], ion_at(shown, 25.008).charge) == ("C2H-", -1)
    assert shown.report.warnings == []
    stated = assign(shown, settings, Spectrum(axis, axis, axis, metadata={"polarity": "Positive"}))
    assert stated.report.assignment.settings.polarity == "positive"
    assert "look negative" in stated.report.warnings[0]
    assert assign(stated, settings).report.warnings == []


@pytest.mark.parametrize("count", [0, 1, 2, 60])
@pytest.mark.parametrize("known", [("mz",), ("mz", "area"), MEASURES])
def test_lists_that_lack_peaks_or_measures_are_assigned_as_far_as_they_allow(count, known):
    whole = sims_peaks("steel", 1, 6000)[1]
    columns = {n: getattr(whole, n)[:count] * (1 if n in known else np.nan) for n in MEASURES}
    settings = AssignSettings(elements=["C", "H", "Na"], candidates=["Na", "C60"])
    peaks = assign(replace(whole, **columns, flags=whole.flags[:count]), settings)
    assert len(json.loads(json.dumps(peaks.rows(), allow_nan=False))) == count
    assert PickReport.model_validate_json(peaks.report.model_dump_json()) == peaks.report
    assert peaks.report.assignment.candidates[0].found == (count == 60)


def test_peaks_without_masses_are_refused_and_a_new_calibration_drops_assignments():
    peaks = assigned("steel", 1, 6000)[1]
    with pytest.raises(InputError, match="Calibrate the spectrum first"):
        assign(without_masses(peaks))
    again = calibrate_peaks(
        peaks, calibrate(peaks, CalibrationSettings(references="sims-positive"))
    )
    assert (again.ions, again.report.assignment) == (None, None)


def test_master_peaks_take_the_mean_probability_of_the_lists_that_have_them():
    steel, mixed = assigned("steel", 1, 6000)[1], assigned("mixed", 1, 5000)[1]
    mz, bare = np.array([41.0386, 41.5, 55.934]), sims_peaks("steel", 1, 6000)[1]
    allyl, nothing, _ = assign_master_peaks(mz, np.full(3, 1e-3), [steel, bare, mixed])
    mean = np.mean([best(peaks, 41.0386)[1] for peaks in (steel, mixed)])
    assert (allyl[0].formula, allyl[0].probability) == ("C3H5+", pytest.approx(mean, abs=1e-4))
    assert nothing == []
    assert assign_master_peaks(mz, mz * np.nan, [steel])[2][0].formula == "Fe+"
    assert assign_master_peaks(mz, mz * 0, [bare]) == [[], [], []]


def test_a_tables_columns_get_their_formulas():
    steel = assigned("steel", 1, 6000)[1]
    table = align([steel, replace(steel, mz=steel.mz * 1.00002)])
    master, columns = table.master, table.report.assignments
    named = [columns[np.abs(master.position - mz).argmin()][0].formula for mz in (55.93, 73.047)]
    assert named == ["Fe+", "C3H9Si+"]
