"""The true m/z of each reference."""

from dataclasses import dataclass

import numpy as np
from molmass import ELECTRON, Formula

from tofpeak.types.base import Floats
from tofpeak.types.calibration import Reference
from tofpeak.types.errors import InputError

SAME_MASS = 1e-7  # relative: far below what any time-of-flight analyser resolves


@dataclass(frozen=True, eq=False)
class Targets:
    """Distinct references in order of mass. `channel` is NaN where none was given."""

    references: list[Reference]
    mz: Floats
    channel: Floats
    warnings: list[str]


def resolve_references(references: list[Reference]) -> Targets:
    formulas = [_parse(each.formula) if each.formula else None for each in references]
    charges = [formula.charge for formula in formulas if formula is not None]
    assumed = -1 if sum(np.sign(charges)) < 0 else 1
    warnings = []
    if 0 in charges:
        warnings.append(f"Formulas written without a charge were taken as {assumed:+d} ions.")
    if min(charges, default=0) < 0 < max(charges, default=0):
        warnings.append("The references mix positive and negative ions; a spectrum holds one kind.")
    mz = [
        each.mz if formula is None else _ion_mz(formula, each.average, assumed)
        for each, formula in zip(references, formulas, strict=True)
    ]
    masses = np.array(mz, float)
    order = np.argsort(masses, kind="stable")
    repeated = np.r_[False, np.diff(np.log(masses[order])) < SAME_MASS]
    warnings += [f"{references[i]} is listed twice, and was used once." for i in order[repeated]]
    kept = [references[i] for i in order[~repeated]]
    channel = np.array([each.channel for each in kept], float)
    return Targets(kept, masses[order[~repeated]], channel, warnings)


def _parse(text: str) -> Formula:
    try:
        # Left on, these options would read CAT as a strand of DNA and "O: 0.2" as a mixture.
        formula = Formula(text, parse_oligos=False, parse_fractions=False)
        if formula.atoms == 0:
            raise ValueError("it has no atoms")
    except ValueError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"The reference {text!r} is not an ion formula: {cause}. "
            "Write the whole ion, as in C2H5+, PO3-, [41K]+ or [Ca]2+, or give its m/z."
        ) from error
    return formula


def _ion_mz(formula: Formula, average: bool, assumed_charge: int) -> float:
    mass = formula.mass if average else formula.monoisotopic_mass
    if formula.charge == 0:
        return float(mass - assumed_charge * ELECTRON.mass)
    return float(mass / abs(formula.charge))  # molmass has counted the electrons
