"""A table in mzTab-M 2.0: each spectrum an assay, and each master peak an unidentified feature."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.studies.peak_table import Origin, PeakTable
from tofpeak_api.exports import common
from tofpeak_api.exports.common import decimal, one_line

_Entries: TypeAlias = Iterator[tuple[str, str]]

_UNIDENTIFIED = dict.fromkeys(
    ("database_identifier", "chemical_formula", "smiles", "inchi", "chemical_name", "uri")
) | {
    "theoretical_neutral_mass": None,
    "adduct_ions": None,
    "reliability": 4,  # an unknown compound, on the scale of the Metabolomics Standards Initiative
    "best_id_confidence_measure": None,
    "best_id_confidence_value": None,
}
_NO_EVIDENCE = dict.fromkeys(
    ("SME_ID_REFS", "SME_ID_REF_ambiguity_code", "adduct_ion", "isotopomer")
)
_NO_RETENTION = dict.fromkeys(f"retention_time_in_seconds{end}" for end in ("", "_start", "_end"))
# The validator demands a term from a short list for each of these, even with nothing identified.
_METHOD = "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"  # its only label-free one
_UNIT = "[PRIDE, PRIDE:0000330, Arbitrary quantification unit, ]"
_CONFIDENCE = "[MS, MS:1002891, isotopic fit score, ]"
_VOCABULARIES = (
    ("MS", common.VOCABULARY_NAME, common.VOCABULARY_VERSION, common.VOCABULARY_URI),
    (
        "PRIDE",
        "PRoteomics IDEntifications (PRIDE) database controlled vocabulary",
        "17.11.2022",
        "http://purl.obolibrary.org/obo/pride_cv.obo",
    ),
)


def as_mztab(
    table: PeakTable, table_id: str, software_version: str, spectrum_ids: Sequence[str]
) -> Iterator[str]:
    """The file's lines. A refusal is raised at once, before any line is asked for."""
    if table.report.axis != "mz":
        raise InputError("mzTab-M needs m/z, and the table has none. Calibrate, or ask for CSV.")
    return _lines(table, _metadata(table, table_id, software_version, spectrum_ids))


def _lines(table: PeakTable, metadata: _Entries) -> Iterator[str]:
    yield from (_line("MTD", entry) for entry in metadata)
    peaks = range(len(table.master))
    yield from _section("SMH", "SML", (_molecule(table, peak) for peak in peaks))
    yield from _section("SFH", "SMF", (_feature(table, peak) for peak in peaks))


def _metadata(table: PeakTable, id_: str, version: str, spectrum_ids: Sequence[str]) -> _Entries:
    """In the order that the specification requires."""
    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", id_
    yield "software[1]", _term(*common.SOFTWARE, f"tofpeak {version}")
    yield "quantification_method", _METHOD
    yield from _design(table, spectrum_ids)
    for number, vocabulary in enumerate(_VOCABULARIES, 1):
        for field, value in zip(("label", "full_name", "version", "uri"), vocabulary, strict=True):
            yield f"cv[{number}]-{field}", value
    yield "database[1]", '[,, "no database", null]'
    yield "database[1]-prefix", "null"
    yield "database[1]-version", "Unknown"
    yield "database[1]-uri", "null"
    yield "small_molecule-quantification_unit", _UNIT
    yield "small_molecule_feature-quantification_unit", _UNIT
    yield "id_confidence_measure[1]", _CONFIDENCE


def _design(table: PeakTable, spectrum_ids: Sequence[str]) -> _Entries:
    stated = common.POLARITIES.get(table.report.polarity or "")
    polarity = _term(*stated) if stated else "[,, unknown polarity, ]"
    for number, spectrum_id in enumerate(spectrum_ids, 1):
        yield f"ms_run[{number}]-location", f"urn:tofpeak:{spectrum_id}"
        yield f"ms_run[{number}]-scan_polarity[1]", polarity
    for number, spectrum in enumerate(table.report.spectra, 1):
        yield f"assay[{number}]", _text(spectrum.name)
        yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"
    assays = (f"assay[{number + 1}]" for number in range(len(spectrum_ids)))
    yield "study_variable[1]", "undefined"
    yield "study_variable[1]-assay_refs", "|".join(assays)
    yield "study_variable[1]-description", "All spectra of the table"


def _molecule(table: PeakTable, peak: int) -> dict[str, Any]:
    mean, variation = _mean_and_variation(table.value[:, peak])
    return {
        "SML_ID": peak + 1,
        "SMF_ID_REFS": peak + 1,
        **_UNIDENTIFIED,
        **_by_assay("abundance_assay[{}]", table.value[:, peak].tolist()),
        "abundance_study_variable[1]": mean,
        "abundance_variation_study_variable[1]": variation,
    }


def _feature(table: PeakTable, peak: int) -> dict[str, Any]:
    master, origins = table.master, map(Origin, table.origin[:, peak].tolist())
    return {
        "SMF_ID": peak + 1,
        **_NO_EVIDENCE,
        "exp_mass_to_charge": master.position[peak],
        "charge": 1,  # may not be null, and is true of nearly every SIMS and MALDI ion
        **_NO_RETENTION,
        **_by_assay("abundance_assay[{}]", table.value[:, peak].tolist()),
        "opt_global_mz_sigma": master.position_sigma[peak],
        "opt_global_mz_drift_sigma": master.drift_sigma[peak],
        "opt_global_fwhm": master.fwhm[peak],
        **_by_assay("opt_assay[{}]_sigma", table.sigma[:, peak].tolist()),
        **_by_assay("opt_assay[{}]_origin", (origin.name.lower() for origin in origins)),
    }


def _mean_and_variation(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    mean = float(known.mean()) if len(known) else math.nan
    return mean, float(known.std(ddof=1)) / mean if len(known) > 1 and mean > 0 else math.nan


def _by_assay(heading: str, values: Iterable[Any]) -> dict[str, Any]:
    return {heading.format(number): value for number, value in enumerate(values, 1)}


def _section(header: str, prefix: str, rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    for number, row in enumerate(rows):
        if number == 0:
            yield "\n" + _line(header, row)
        yield _line(prefix, row.values())


def _line(prefix: str, cells: Iterable[Any]) -> str:
    return "\t".join([prefix, *map(_cell, cells)]) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return decimal(value) if math.isfinite(value) else "null"
    return "null" if value is None else str(value)


def _text(name: str) -> str:
    """mzTab is meant for spreadsheets too, which run a formula even inside quotes. A reader
    takes a leading bracket for a parameter."""
    name = one_line(name).strip() or "unnamed"
    return f"'{name}" if name.startswith(tuple('=+-@"[')) else name


def _term(accession: str, name: str, value: str = "") -> str:
    return f"[MS, {accession}, {name}, {value}]"
