"""What became of each of a caller's candidates."""

import numpy as np

from tofpeak.assignment.matching import axis_sigma, match_ions
from tofpeak.assignment.measured import Measured
from tofpeak.assignment.sought import Appearance, Sought, appearance
from tofpeak.assignment.upper_limits import upper_limits
from tofpeak.types.array_result import json_numbers
from tofpeak.types.assignment import LEAST_LISTED, Assignment, Finding, PeakIon
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum

FOUND = 0.5


def add_matches(peaks: Measured, ions: list[PeakIon], sought: list[Sought]) -> None:
    """Put the sought ions among the assignments of the peaks that they may be."""
    distinct = list({_identity(each): each for each in reversed(sought)}.values())
    if not distinct or len(peaks) == 0:
        return
    looks, known = _appearances(peaks, distinct), [ions[i] for i in peaks.index.tolist()]
    matches = match_ions(
        peaks,
        looks,
        np.array([abs(each.charge or 0) for each in known]),
        np.array([each.isotope_of is not None for each in known]),
    )
    for row in np.flatnonzero(matches.probability >= LEAST_LISTED):
        ion, index = matches.ion[row], peaks.index[matches.peak[row]]
        ions[index] = _with(ions[index], distinct[ion], looks[ion], matches.probability[row])


def list_findings(
    peaks: PeakList,
    measured: Measured,
    ions: list[PeakIon],
    sought: list[Sought],
    sign: int,
    spectrum: Spectrum | None,
) -> list[Finding]:
    if not sought:
        return []
    mz = np.array([each.mz for each in _appearances(measured, sought)])
    limits = json_numbers(upper_limits(peaks, measured, mz, axis_sigma(measured, mz), spectrum))
    held: dict[str | float, list[tuple[float, int]]] = {}
    for index, ion in enumerate(ions):
        for given in ion.assignments:
            held.setdefault(given.formula or given.mz, []).append((given.probability, index))
    areas, findings = json_numbers(np.column_stack([peaks.area, peaks.area_sigma])), []
    for each, place, limit in zip(sought, mz, limits, strict=True):
        possible = each.charge * sign > 0
        shares = held.get(_identity(each), []) * possible
        probability = min(round(sum(share for share, _ in shares), 4), 1.0)
        peak = max(shares)[1] if probability > FOUND else None
        findings.append(
            Finding(
                name=each.name,
                adduct=each.adduct,
                formula=each.ion and str(each.ion),
                mz=round(place, 6),
                found=peak is not None,
                probability=probability,
                peak=peak,
                area=None if peak is None else areas[peak][0],
                area_sigma=None if peak is None else areas[peak][1],
                area_upper_limit=limit if peak is None and possible else None,
            )
        )
    return findings


def _identity(sought: Sought) -> str | float:
    """Isomers are one ion, and share what is found."""
    return str(sought.ion) if sought.ion else round(sought.mz, 6)


def _appearances(peaks: Measured, sought: list[Sought]) -> list[Appearance]:
    fwhm = peaks.fwhm_at(np.array([each.mz for each in sought]))
    return [appearance(each, width) for each, width in zip(sought, fwhm.tolist(), strict=True)]


def _with(ion: PeakIon, sought: Sought, look: Appearance, probability: float) -> PeakIon:
    """A formula takes its share from the peak's other formulas. A bare mass may be any of them."""
    formula = sought.ion and str(sought.ion)
    rivals = sum(each.probability for each in ion.assignments if each.formula)
    scale = min((1 - probability) / rivals, 1.0) if formula and rivals else 1.0
    listed = [
        each.model_copy(update={"probability": round(each.probability * scale, 4)})
        for each in ion.assignments
    ]
    mz, share = round(look.mz, 6), round(probability, 4)
    listed.append(Assignment(formula=formula, mz=mz, probability=share, name=sought.label()))
    listed.sort(key=lambda each: -each.probability)
    charge = sought.charge if probability > FOUND else ion.charge
    return ion.model_copy(update={"assignments": listed, "charge": charge})
