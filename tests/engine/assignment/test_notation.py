import numpy as np
import pytest
from molmass import ELEMENTS, Formula
from pydantic import ValidationError

from tofpeak.assignment.isotopes import isotope_pattern, isotopologue
from tofpeak.assignment.sought import list_sought
from tofpeak.types.assignment import AssignSettings
from tofpeak.types.errors import InputError
from tofpeak.types.formulas import Composition, parse_formula


@pytest.mark.parametrize(
    ("given", "written"),
    [
        *[("OH-", "HO-"), ("OC7H5+", "C7H5O+"), ("Si(CH3)3+", "C3H9Si+"), ("FeOH+", "FeHO+")],
        *[("Ca++", "[Ca]2+"), ("[13C]C2H5+", "C2[13C]H5+"), ("[54Fe][54Fe]+", "[54Fe2]+")],
        ("O[68Zn][65Cu]-", "[65Cu]O[68Zn]-"),
    ],
)
def test_a_formula_is_written_in_hill_order_and_reads_back(given, written):
    assert str(parse_formula(given)) == written
    assert parse_formula(written) == parse_formula(given)


@pytest.mark.parametrize("formula", ["C7H21O2Si3", "CrFeO4", "Sn2Br", "C254H377N65O75S6"])
def test_isotope_patterns_are_those_of_molmass(formula):
    molecule, pattern = Formula(formula), isotope_pattern(parse_formula(formula).atoms)
    for number, line in molecule.spectrum(min_intensity=0.1).items():
        (column,) = np.flatnonzero(pattern.step == number - molecule.isotope.massnumber)
        assert pattern.share[0, column] == pytest.approx(line.fraction, rel=1e-4)
        mass = molecule.monoisotopic_mass + pattern.shift[0, column]
        assert mass == pytest.approx(line.mass, abs=1e-5)


@pytest.mark.parametrize(
    ("formula", "step", "written"),
    [("C3H9Si", 1, "C3H9[29Si]"), ("C9H7", 2, "C7[13C]2H7"), ("Fe2", -2, "Fe[54Fe]")],
)
def test_an_isotope_peak_is_named_for_its_likeliest_atoms(formula, step, written):
    atoms, extra = isotopologue(parse_formula(formula).atoms, step)
    assert str(Composition(atoms)) == written
    difference = Formula(written).monoisotopic_mass - Formula(formula).monoisotopic_mass
    assert extra == pytest.approx(difference, abs=1e-7)


@pytest.mark.parametrize(
    ("adduct", "mz"),
    [
        *[("[M+H]+", 181.07066), ("Na", 203.05261), ("M+2H", 91.03897), ("[M-H]-", 179.05611)],
        *[("[2M+NH4]+", 378.16060), ("[M-H2O+H]+", 163.06010), ("M+", 180.06284)],
    ],
)
def test_an_adduct_gives_the_same_mz_from_a_formula_and_from_a_mass(adduct, mz):
    settings = AssignSettings(candidates=["C6H12O6", {"mass": 180.063388}], adducts=[adduct])
    assert [each.mz for each in list_sought(settings, 1)] == pytest.approx([mz, mz], abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"candidates": ["C6H12Oh"]}, "not an ion formula"),
        ({"candidates": ["C999999999999999999999"]}, "weighs more"),
        ({"candidates": [{"name": "x"}]}, "exactly one of"),
        ({"candidates": [{"formula": "Na+", "adducts": ["H"]}]}, "takes no adducts"),
        ({"adducts": ["M+proton"]}, "not an adduct"),
        ({"elements": ["C", "carbon"]}, "not the symbol"),
        ({"candidates": ["CH4"] * 2000, "adducts": ["H", "Na", "K"]}, "too wide"),
        ({"elements": [element.symbol for element in ELEMENTS]}, "too wide"),
        ({"max_formula_mz": 2000}, "too wide"),
    ],
)
def test_malformed_settings_are_refused_with_the_cause(settings, message):
    with pytest.raises(ValidationError, match=message):
        AssignSettings(**settings)


def test_an_adduct_cannot_take_away_atoms_that_are_not_there():
    with pytest.raises(InputError, match="too few atoms"):
        list_sought(AssignSettings(candidates=["CCl4"]), -1)
