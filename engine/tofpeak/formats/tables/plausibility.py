"""Whether a table shows that it holds spectra. One that does not is refused as what it seems.

- A depth profile: IONTOF's `# Profile` header, or a heading such as depth or dose and none for m/z.
- A log or a chromatogram: a time axis that passes 0.1 s.
- A report: a column with other words in each row, and either no headings for both axis and
  intensity, or headings such as score and sequence.
- A feature table: a retention time that differs from row to row.
- Records: over a quarter of the rows repeat an axis value, and are no copies or rounded neighbours.
- Other measurements: no heading vouches for the table, and no value lies 8 median deviations from
  the rest; or it has fewer than 20 rows under unknown headings, or its columns only rise or fall.

Naming `axis_column` and `intensity_column` overrules all this.
"""

import re
from collections.abc import Sequence

import numpy as np

from tofpeak.formats.errors import NotSpectrumError, counted, quoted
from tofpeak.formats.grid.evidence import FEWEST_ROWS, is_evenly_spaced
from tofpeak.formats.headings import time_unit, words_of
from tofpeak.formats.table import Column
from tofpeak.types.base import Floats

NAME_THEM = "name them with `axis_column` and `intensity_column`"
DEPTH_PROFILE = "a depth profile, with the intensities of chosen ions as the sample is sputtered"
LONGEST_FLIGHT = 0.1  # seconds; multi-turn analysers reach tens of milliseconds

_REPORT = "a report or a database, with a record in each row"
_SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_DEPTH_WORDS = {"sputter", "sputtering", "etch", "etching", "depth", "dose", "fluence"}
_RECORD_WORDS = re.compile(
    "score|accession|protein|peptide|sequence|organism|species|genus|taxon|gene|expect|pvalue|"
    "qvalue|fdr|rank|smiles|inchi|cas|compound|database|modification"
)
_MANY_REPEATS = 0.25  # of the rows
_PEAK = 8  # times the median deviation; normal noise stays below it in a million rows


def seems(what: str) -> NotSpectrumError:
    return NotSpectrumError(
        f"this seems to be {what}, and not a mass spectrum; if its columns do hold one, {NAME_THEM}"
    )


def check_headings(columns: Sequence[Column]) -> None:
    """Refuse what can be told before the columns have their parts."""
    roles = {column.role for column in columns if column.is_numeric}
    words = {word for column in columns for word in words_of(column.heading)}
    if "mz" not in roles and words & _DEPTH_WORDS:
        raise seems(DEPTH_PROFILE)
    worded = [column for column in columns if _varies_in_words(column)]
    subjects = {found[0] for word in words if (found := _RECORD_WORDS.match(word))}
    if worded and len(subjects) > 1:
        raise seems(f"{_REPORT} (its headings speak of {' and '.join(sorted(subjects)[:3])})")
    if {"mz", "intensity"} <= roles or {"intensity"} < roles & {"intensity", "channel", "time"}:
        return
    numeric = [column for column in columns if column.is_numeric]
    if "mz" in roles and any(column.role is None for column in numeric):
        worded = [column for column in worded if column.role != "detail"]  # assignments of peaks
    elif len(worded) == 1 and len(numeric) == 2 and worded[0].number > numeric[-1].number:
        worded = []  # a label after each peak
    if worded:
        raise seems(f"{_REPORT} ({worded[0]} holds words such as {_example(worded[0])})")


def check_flight_time(axis: Column) -> None:
    unit = time_unit(axis.heading)
    if unit and (last := np.nanmax(np.abs(axis.values)) * _SECONDS[unit]) > LONGEST_FLIGHT:
        raise seems(
            f"a log, a chromatogram or a depth profile ({axis} runs to {last:.3g} s, which is no "
            "flight time)"
        )


def check_rows(axis: Column, intensity: Column, others: Sequence[Column], rows: slice) -> None:
    """Refuse rows that could only be made into one spectrum by mixing unlike things."""
    position, signal = axis.values[rows], intensity.values[rows]
    for column in others:
        timed = {"rt", "retention"} & set(words_of(column.heading))
        if timed and column.is_numeric and len(np.unique(column.values[rows])) > 1:
            raise seems(f"a table of LC-MS or GC-MS features ({column} differs from row to row)")
    steps = np.diff(position)
    if (steps > 0).all() or (steps < 0).all():
        return
    distinct = len(np.unique(position))
    is_rounded = ((steps >= 0).all() or (steps <= 0).all()) and distinct >= FEWEST_ROWS
    repeats = len(position) - distinct
    if is_rounded or repeats <= max(2, _MANY_REPEATS * len(position)):
        return
    if len(np.unique(position + 1j * signal)) > distinct:  # copies of whole rows are harmless
        raise seems(
            "a table of records, or of several spectra with nothing to tell them apart "
            f"({counted(repeats, 'row')} of {len(position):,} repeat a value of {axis})"
        )


def check_unnamed(axis: Column, intensities: Sequence[Column]) -> None:
    """Where no heading vouches for either, the axis or the signal must have a spectrum's shape."""
    if all(_is_steady(column.values) for column in (axis, *intensities)):
        raise seems("a table of other numbers (each column only rises or falls)")
    headed = any(words_of(c.heading) not in ([], ["x"], ["y"]) for c in (axis, *intensities))
    if not headed and len(intensities) == 1:
        return
    if len(axis.values) < FEWEST_ROWS:
        raise NotSpectrumError(
            f"the table is short and no heading names its axis or its intensities; {NAME_THEM}"
        )
    if not _bends_like_mz(axis.values):
        check_peaks(intensities, "no heading names an axis or intensities")


def check_peaks(intensities: Sequence[Column], doubt: str) -> None:
    if not any(_has_peaks(column.values) for column in intensities):
        raise seems(f"a table of other measurements ({doubt}, and no column has peaks)")


def is_linear(axis: Floats) -> bool:
    """Whether the rows are evenly spaced as times are. On a TOF's m/z axis they draw apart."""
    return abs(_bend(axis)) < 0.2


def _bends_like_mz(axis: Floats) -> bool:
    return abs(_bend(axis) - 1) < 0.2 and is_evenly_spaced(np.sort(axis))


def _bend(axis: Floats) -> float:
    """How far the middle row lies below halfway: 0 for even steps, and 1 for even steps of √."""
    if len(axis) < FEWEST_ROWS:
        return np.nan
    half = (len(axis) - 1) // 2
    first, middle, last = axis[[0, half, 2 * half]] - min(axis.min(), 0)
    return float(((first + last) / 2 - middle) / ((np.sqrt(last) - np.sqrt(first)) ** 2 / 4))


def _is_steady(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) >= FEWEST_ROWS / 2 and bool((steps > 0).all() or (steps < 0).all())


def _has_peaks(values: Floats) -> bool:
    excess = values - np.nanmedian(values)
    return bool(np.nanmax(np.abs(excess)) > _PEAK * np.nanmedian(np.abs(excess)))


def _varies_in_words(column: Column) -> bool:
    """A name that stands over many rows labels a spectrum. One for each row describes a record."""
    return not column.is_numeric and len(column.words) > max(1, len(column.values) / 4)


def _example(column: Column) -> str:
    return quoted(next(iter(column.words.values())), 30)
