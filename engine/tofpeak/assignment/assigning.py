"""Say which ion each peak is."""

from dataclasses import replace

import numpy as np

from tofpeak.assignment.clusters import IsotopeCluster, find_clusters
from tofpeak.assignment.findings import add_matches, list_findings
from tofpeak.assignment.formulas.inference import infer
from tofpeak.assignment.formulas.library import build_library, key_of
from tofpeak.assignment.formulas.naming import mass_errors, name_peaks
from tofpeak.assignment.measured import Measured, measure
from tofpeak.assignment.sought import Sought, list_sought
from tofpeak.calibration.nominal import polarity_shown
from tofpeak.formats import metadata
from tofpeak.types.assignment import (
    DEFAULT_ELEMENTS,
    AssignReport,
    AssignSettings,
    Cluster,
    MassErrors,
    PeakIon,
    Polarity,
)
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.formulas import parse_adduct, parse_formula
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum

MOST_LIGHT_PEAKS = 10_000
ISOTOPE_REACH = 8.0  # beyond the last formula, the m/z in which its isotopes may lie
LIGHTEST_CLUSTER = 150.0  # below this m/z an average pattern says nothing
BADLY_OFF_PPM = 300.0
NOTICE = "Assignment: "


def assign(
    peaks: PeakList, settings: AssignSettings | None = None, spectrum: Spectrum | None = None
) -> PeakList:
    """Say which ion each peak is: its formula, its charge and its place in an isotope cluster.

    Returns the same peaks with `ions`, and with clusters and candidates in `report.assignment`. The
    `spectrum`, on the peaks' m/z axis, supplies the polarity from its metadata and the recorded
    range. Without it, both are inferred from the peaks.

    An error of the m/z axis is sought within 3,000 ppm, or within the calibration's uncertainty,
    and gives a warning above 300 ppm. Each peak is judged by a fit of that error which leaves it
    out.

    A singly charged candidate below `max_formula_mz` competes with all other formulas. Any other
    competes with chance, at the local density of peaks, and must show its isotope peaks and its
    charge. Such candidates share one error of the axis: the calibration's, or else about 30 ppm and
    0.15 FWHM. A candidate without a formula competes with no formula. Where two formulas share a
    peak and neither is found, the upper limit of each includes the whole peak.

    A peak on which an isotope cluster starts counts as monoisotopic, even if it also holds an
    isotope of another cluster. If a cluster's first peak is too faint to be listed, `isotope_of`
    points to the first one that is listed.
    """
    if (len(peaks) and np.isnan(peaks.mz).all()) or (
        not len(peaks) and spectrum is not None and spectrum.mz is None
    ):
        raise InputError(
            "The peaks have no m/z. Calibrate the spectrum first; for ToF-SIMS, the references "
            "sims-positive and sims-negative need no masses."
        )
    measured = measure(peaks)
    settings, warnings = _resolve(settings or AssignSettings(), measured, spectrum)
    sign = 1 if settings.polarity == "positive" else -1
    sought = list_sought(settings, sign)
    possible = [each for each in sought if each.charge * sign > 0]
    light = [each for each in possible if _has_rivals(each, settings)]
    named, errors = _assign_formulas(measured, settings, sign, light)
    ions = [named.get(index, PeakIon()) for index in range(len(peaks))]
    clusters = _group_isotopes(measured, ions, settings, sign)
    add_matches(measured, ions, [each for each in possible if each not in light])
    findings = list_findings(peaks, measured, ions, sought, sign, spectrum)
    warnings += _warnings(errors, len(sought) - len(possible))
    report = AssignReport(
        settings=settings, mass_errors=errors, clusters=clusters, candidates=findings
    )
    kept = [each for each in peaks.report.warnings if not each.startswith(NOTICE)]
    update = {"assignment": report, "warnings": kept + [NOTICE + each for each in warnings]}
    return replace(peaks, ions=tuple(ions), report=peaks.report.model_copy(update=update))


def _resolve(
    settings: AssignSettings, peaks: Measured, spectrum: Spectrum | None
) -> tuple[AssignSettings, list[str]]:
    stated = None if spectrum is None else metadata.polarity(str(spectrum.metadata.get("polarity")))
    shown, warnings = polarity_shown(peaks.mz, peaks.area), []
    polarity = settings.polarity or stated or shown or _implied_polarity(settings)
    if polarity is None:
        polarity = polarity_shown(peaks.mz, peaks.area, margin=0) or "positive"
        warnings.append(f"the polarity is not clear, and was taken as {polarity}; set `polarity`.")
    elif shown not in (None, polarity):
        warnings.append(f"the polarity was taken as {polarity}, but the light ions look {shown}.")
    elements = settings.elements or list(DEFAULT_ELEMENTS)
    resolved = {"polarity": polarity, "elements": elements}
    return settings.model_copy(update=resolved), warnings


def _implied_polarity(settings: AssignSettings) -> Polarity | None:
    adducts = [
        text for each in settings.candidates for text in each.adducts or settings.adducts or ()
    ]
    charges = [parse_adduct(text).charge for text in adducts]
    charges += [parse_formula(each.formula).charge for each in settings.candidates if each.formula]
    balance = int(np.sign(charges).sum())
    return "positive" if balance > 0 else "negative" if balance < 0 else None


def _has_rivals(sought: Sought, settings: AssignSettings) -> bool:
    """Whether the ion is of the kind that the search for formulas covers, and so competes in it."""
    if sought.ion is None or abs(sought.charge) > 1 or sought.mz > settings.max_formula_mz:
        return False
    return all(symbol.isalpha() and count < 128 for symbol, count in sought.ion.atoms.items())


def _assign_formulas(
    measured: Measured, settings: AssignSettings, sign: int, sought: list[Sought]
) -> tuple[dict[int, PeakIon], MassErrors | None]:
    highest = settings.max_formula_mz + 0.5
    peaks = measured.where((measured.mz > 0.5) & (measured.mz <= highest + ISOTOPE_REACH))
    if not (peaks.mz <= highest).any():
        return {}, None
    if len(peaks) > MOST_LIGHT_PEAKS:
        raise LimitError(
            f"A search for the formulas of {len(peaks):,} peaks is too wide; the limit is "
            f"{MOST_LIGHT_PEAKS:,}. Lower `max_formula_mz`, or pick fewer peaks."
        )
    atoms = [each.ion.atoms for each in sought if each.ion]
    named = tuple(sorted({tuple(sorted(each.items())) for each in atoms}))
    library = build_library(tuple(settings.elements or ()), sign, highest + 0.5, named)
    rows = library.find(np.array([key_of(each) for each in atoms], np.int64)).tolist()
    names = {row: each.label() for row, each in reversed(list(zip(rows, sought, strict=True)))}
    inference = infer(library, peaks, highest)
    return name_peaks(library, peaks, inference, names), mass_errors(peaks, inference)


def _group_isotopes(
    measured: Measured, ions: list[PeakIon], settings: AssignSettings, sign: int
) -> list[Cluster]:
    """Among the peaks that have no formula. A shared peak goes to the cluster that starts on it,
    or else to the one that gives most of it."""
    free = [ions[i].charge is None and ions[i].isotope_of is None for i in measured.index.tolist()]
    peaks = measured.where(np.array(free, bool) & (measured.mz > LIGHTEST_CLUSTER))
    clusters = find_clusters(peaks, settings.max_charge) if len(peaks) > 1 else []
    claims = [
        (np.inf if peak == each.peaks[0] else area, int(peak), int(each.peaks[0]), each.charge)
        for each in clusters
        for peak, area in zip(each.peaks, each.areas, strict=True)
    ]
    for _, peak, first, charge in sorted(claims):
        index, parent = peaks.index[peak], None if peak == first else int(peaks.index[first])
        ions[index] = ions[index].model_copy(update={"charge": sign * charge, "isotope_of": parent})
    return [_reported(each, peaks, sign) for each in clusters]


def _reported(cluster: IsotopeCluster, peaks: Measured, sign: int) -> Cluster:
    members = peaks.index[cluster.peaks].tolist()
    return Cluster(mz=cluster.mz, charge=sign * cluster.charge, peaks=members, area=cluster.area)


def _warnings(errors: MassErrors | None, impossible: int) -> list[str]:
    warnings = []
    if errors and abs(errors.axis_ppm) > BADLY_OFF_PPM:
        warnings.append(
            f"the m/z axis seems to be off by {errors.axis_ppm:+.0f} ppm. The formulas allow for "
            "that, but the peaks' masses do not; calibrate first."
        )
    if impossible:
        warnings.append(f"{impossible} of the candidates' ions have the other polarity.")
    return warnings
