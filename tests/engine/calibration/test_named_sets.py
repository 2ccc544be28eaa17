from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.samples.ions import peak_list, sims_peaks, without_masses
from tofpeak import CalibrationSettings, InputError, calibrate, calibrate_peaks
from tofpeak.calibration.references import resolve_references
from tofpeak.simulation.ions import ALLOYS, alloy_ions
from tofpeak.simulation.sims import isotope_lines, simulate_sims_peaks
from tofpeak.types.calibration import Calibration

SETS = {1: "sims-positive", -1: "sims-negative"}
PEPTIDES = np.array([757.3992, 1046.5418, 1296.6848, 1347.7354, 1619.8223, 2093.0862, 2465.1983])


def on_set(peaks, name):
    return calibrate(peaks, CalibrationSettings(references=name))


@pytest.mark.parametrize("axis", [1.002, 0.998, None])
@pytest.mark.parametrize(
    ("material", "charge", "resolution"),
    [("steel", 1, 6000), ("steel", -1, 2000), ("polyester", 1, 600), ("polyester", -1, 6000)],
)
def test_a_sims_set_finds_the_masses_on_a_wrong_axis_or_none(material, charge, resolution, axis):
    peaks = sims_peaks(material, charge, resolution)[1]
    given = replace(peaks, mz=peaks.mz * axis) if axis else without_masses(peaks)
    result = calibrate_peaks(given, on_set(given, SETS[charge]))
    inside = (peaks.mz > 12) & (peaks.mz < 120)
    assert (np.abs(result.mz - peaks.mz) < 0.25 * peaks.fwhm)[inside].all()


@pytest.mark.parametrize("charge", SETS)
def test_the_other_polarity_is_refused_by_name(charge):
    with pytest.raises(InputError, match=f"Use {SETS[charge]}"):
        on_set(sims_peaks("steel", charge, 6000)[1], SETS[-charge])


@pytest.mark.parametrize("has_mz", [True, False])
@pytest.mark.parametrize("kind", ["random", "peptides", "bare metal", "no light ions"])
def test_a_spectrum_of_another_kind_is_refused(kind, has_mz):
    rng = np.random.default_rng(3)
    peaks = {
        "random": lambda: peak_list(rng.uniform(5, 200, 300), rng.lognormal(7, 2, 300)),
        "peptides": lambda: peak_list(PEPTIDES[:, None] + 1.003 * np.arange(4), 1000),
        "bare metal": lambda: simulate_sims_peaks(
            isotope_lines(alloy_ions(ALLOYS[0] | ALLOYS[1], 1, rng), 800, rng), rng
        ),
        "no light ions": lambda: peak_list(np.arange(50, 200) * 1.0007, rng.lognormal(7, 1, 150)),
    }[kind]()
    with pytest.raises(InputError, match="does not fit the set sims-positive"):
        on_set(peaks if has_mz else without_masses(peaks), "sims-positive")


def test_a_set_is_spelt_out_and_survives_json():
    calibration = on_set(sims_peaks("polyester", 1, 600)[1], "sims-positive")
    assert calibration.settings.reference_set == "sims-positive"
    assert calibration.settings.references[0].formula == "CH3+"
    assert Calibration.model_validate_json(calibration.model_dump_json()) == calibration
    with pytest.raises(ValidationError, match="sims-positive, sims-negative"):
        CalibrationSettings(references="sims")


def test_the_peptides_have_their_published_masses():
    listed = resolve_references(CalibrationSettings(references="peptide-standard").references).mz
    assert np.abs(listed[:, None] - PEPTIDES).min(axis=0).max() < 2e-4


def test_a_peptide_standard_is_matched_on_its_first_isotopes_among_other_peaks():
    others = np.random.default_rng(0).uniform(700, 3000, 40)
    mz = np.r_[PEPTIDES, others][:, None] + 1.003 * np.arange(3)
    area = 1e4 * (mz[:, :1] / 1800) ** np.arange(3) / [1, 1, 2]
    peaks = peak_list(mz * (1 - 5e-4), area, resolution=12_000)
    residuals = on_set(peaks, "peptide-standard").residuals
    assert [each.mz for each in residuals] == pytest.approx(PEPTIDES, abs=2e-4)
    with pytest.raises(InputError, match="does not fit the set"):
        on_set(peak_list(mz[7:], area[7:], resolution=12_000), "peptide-standard")


def test_unresolved_peptides_and_proteins_take_their_average_masses():
    peptides, proteins = [1047.19, 1297.49, 1620.86, 2094.42, 2466.68], [5734.51, 8565.76, 12360.97]
    for name, mz in (("peptide-standard", peptides), ("protein-standard", [*proteins, 16952.3])):
        calibration = on_set(peak_list(np.array(mz) * 1.001, 1e5, resolution=600), name)
        assert [each.mz for each in calibration.residuals] == pytest.approx(mz, abs=0.02)
