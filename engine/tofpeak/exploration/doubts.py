"""Spectra that stand out from their cohort for a technical reason."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from tofpeak.alignment.cells.rows import MAD_TO_SIGMA
from tofpeak.exploration.clustering import unit_roots
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.studies.exploration import DoubtfulSpectrum, Reason
from tofpeak.types.studies.peak_table import RowReport

OUTLYING = 3.5  # robust standard deviations of a logarithm (Iglewicz and Hoaglin 1993)
FEWEST_SPECTRA = 5  # to tell what is usual
BLANK, FEW_PEAKS = 0.1, 0.4  # of the median number of peaks
ODD_WIDTH, FAR = 1.3, 2.0  # the least ratios to the median that matter, however even the cohort

Doubts: TypeAlias = Iterator[tuple[int, Reason, str]]


def doubtful_spectra(
    spectra: list[RowReport], cells: Floats, rows: Ints, replicates: list[str | None]
) -> list[DoubtfulSpectrum]:
    """`cells` holds the `rows` that have a signal. `replicates` has an entry for every spectrum."""
    found: defaultdict[int, dict[Reason, str]] = defaultdict(dict)
    for row, reason, detail in (
        *_by_peaks(spectra),
        *_by_width(spectra),
        *_by_replicates(cells, rows, replicates),
    ):
        found[row][reason] = detail
    return [
        DoubtfulSpectrum(
            row=row, name=spectra[row].name, reasons=list(why), details=list(why.values())
        )
        for row, why in sorted(found.items())
    ]


def _by_peaks(spectra: list[RowReport]) -> Doubts:
    counts = np.array([spectrum.matched for spectrum in spectra])
    usual, is_outlying = np.median(counts[counts > 0]), _outlying(np.where(counts, counts, np.nan))
    for row, spectrum in enumerate(spectra):
        shown = f"It shows {counts[row]} of the table's peaks, where most spectra show {usual:.0f}."
        if spectrum.status == "empty":
            yield row, "blank", "No peak was found in it."
        elif spectrum.status == "no_reference":
            yield row, "blank", "It lacks the peaks by which the table is normalised."
        elif (spectrum.peaks or counts[row]) < BLANK * usual:
            yield row, "blank", shown
        elif spectrum.status == "unaligned":
            yield row, "unrelated", "It shares no more peaks with the others than chance gives."
        elif counts[row] < FEW_PEAKS * usual and is_outlying[row]:
            yield row, "few_peaks", shown
        if spectrum.duplicate_of is not None:
            yield (
                row,
                "duplicate",
                f"It has the same peaks as {spectra[spectrum.duplicate_of].name}.",
            )


def _by_width(spectra: list[RowReport]) -> Doubts:
    widths = np.array([spectrum.relative_width for spectrum in spectra], float)
    for row in np.flatnonzero(_outlying(widths)):
        ratio = widths[row] / np.nanmedian(widths)
        if max(ratio, 1 / ratio) > ODD_WIDTH:
            yield (
                int(row),
                "odd_resolution",
                f"Its peaks are {ratio:.2f} times as wide as is usual.",
            )


def _by_replicates(cells: Floats, rows: Ints, replicates: list[str | None]) -> Doubts:
    """The distance is from the median of the set, which one stray member does not move."""
    unit, distance = unit_roots(cells), np.full(len(rows), np.nan)
    sets = np.array([replicates[row] or "" for row in rows])
    for members in (np.flatnonzero(sets == name) for name in set(sets) - {""}):
        if len(members) > 1:
            centre = np.median(unit[members], axis=0)
            small_set = np.sqrt(len(members) / (len(members) - 1))
            distance[members] = small_set * np.linalg.norm(unit[members] - centre, axis=1)
    for place in np.flatnonzero(_outlying(distance)):
        if (ratio := distance[place] / max(np.nanmedian(distance), 1e-9)) > FAR:
            detail = (
                f"It lies {ratio:.1f} times as far from the rest of '{sets[place]}' as is usual."
            )
            yield int(rows[place]), "far_from_replicates", detail


def _outlying(values: Floats) -> Bools:
    if np.sum(values > 0) < FEWEST_SPECTRA:
        return np.zeros(len(values), bool)
    logs = np.log(np.where(values > 0, values, np.nan))
    deviation = np.abs(logs - np.nanmedian(logs))
    is_outlying: Bools = deviation > OUTLYING * MAD_TO_SIGMA * np.nanmedian(deviation)
    return is_outlying
