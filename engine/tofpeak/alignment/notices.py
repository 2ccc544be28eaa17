"""What a table's report points out about its spectra."""

from tofpeak.alignment.metadata import (
    some_of,
)
from tofpeak.alignment.times import TimedPeaks
from tofpeak.types.studies.peak_table import RowReport
from tofpeak.types.studies.study_settings import AlignSettings


def mark_duplicates(reports: list[RowReport], timed: list[TimedPeaks]) -> list[RowReport]:
    firsts: dict[bytes, int] = {}
    originals = [firsts.setdefault(p.digest(), i) if len(p) else i for i, p in enumerate(timed)]
    return [
        report if original == row else report.model_copy(update={"duplicate_of": original})
        for row, (report, original) in enumerate(zip(reports, originals, strict=True))
    ]


def table_warnings(reports: list[RowReport], settings: AlignSettings, loaded: bool) -> list[str]:
    faults = {
        "empty": "Without any peak, so left blank",
        "unaligned": "Sharing too few peaks with the rest to be aligned, so left unwarped",
        "no_reference": "With nothing to normalise by, so left blank",
    }
    named = {text: [r.name for r in reports if r.status == key] for key, text in faults.items()}
    named["Duplicates of an earlier spectrum"] = [
        f"{row.name} (of {reports[row.duplicate_of].name})"
        for row in reports
        if row.duplicate_of is not None
    ]
    warnings = [f"{text}: {some_of(names)}." for text, names in named.items() if names]
    if settings.fill_gaps and not loaded:
        warnings.append("No raw spectra were given, so peaks that were not picked stand as 0.")
    return warnings
