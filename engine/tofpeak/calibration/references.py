"""The true m/z of each reference."""

from dataclasses import dataclass, replace

import numpy as np

from tofpeak.calibration.masses import ion_mz
from tofpeak.types.base import Floats
from tofpeak.types.calibration import Reference
from tofpeak.types.formulas import parse_formula

SAME_MASS = 1e-7  # relative: far below what any time-of-flight analyser resolves


@dataclass(frozen=True, eq=False)
class Targets:
    """Distinct references in order of mass. `channel` is NaN where none was given."""

    references: list[Reference]
    mz: Floats
    channel: Floats
    warnings: list[str]


def resolve_references(references: list[Reference]) -> Targets:
    formulas = [parse_formula(each.formula) if each.formula else None for each in references]
    charges = [formula.charge for formula in formulas if formula is not None]
    assumed = -1 if sum(np.sign(charges)) < 0 else 1
    warnings = []
    if 0 in charges:
        warnings.append(f"Formulas written without a charge were taken as {assumed:+d} ions.")
    if min(charges, default=0) < 0 < max(charges, default=0):
        warnings.append("The references mix positive and negative ions; a spectrum holds one kind.")
    mz = [
        each.mz
        if formula is None
        else ion_mz(replace(formula, charge=formula.charge or assumed), each.average)
        for each, formula in zip(references, formulas, strict=True)
    ]
    masses = np.array(mz, float)
    order = np.argsort(masses, kind="stable")
    repeated = np.r_[False, np.diff(np.log(masses[order])) < SAME_MASS]
    warnings += [f"{references[i]} is listed twice, and was used once." for i in order[repeated]]
    kept = [references[i] for i in order[~repeated]]
    channel = np.array([each.channel for each in kept], float)
    return Targets(kept, masses[order[~repeated]], channel, warnings)
