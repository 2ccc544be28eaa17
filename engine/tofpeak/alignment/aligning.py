"""Align peak lists into one table, or one more list to a table's master peaks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from tofpeak.alignment.consensus import find_warps
from tofpeak.alignment.master import bins_of, build_master, tightened_scale
from tofpeak.alignment.metadata import (
    Metadata,
    check_one_each,
    common_polarity,
    some_of,
    text_values,
)
from tofpeak.alignment.normalisation import divisor, reference_column, typical_shares
from tofpeak.alignment.rows import Columns
from tofpeak.alignment.scale import Scale, guess_tolerance_ppm, measured_scale, ppm_scale
from tofpeak.alignment.shoulders import correct_shoulders, learn_shoulders
from tofpeak.alignment.times import TimedPeaks
from tofpeak.alignment.warps import Warper
from tofpeak.types.base import Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.peak_table import Axis, MasterList, PeakTable, RowReport, TableReport
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.study_settings import AlignSettings

Loader: TypeAlias = Callable[[int], Spectrum]
"""Gives the raw spectrum of the peak list with this index."""

MOST_CELLS = 40_000_000  # 1 GB of table


def align(
    peak_lists: Sequence[PeakList],
    settings: AlignSettings | None = None,
    *,
    load_spectrum: Loader | None = None,
    names: Sequence[str] | None = None,
    metadata: Metadata | None = None,
    progress: Progress = ignore_progress,
) -> PeakTable:
    """Make a table with a row for each peak list. Their order does not change its contents.

    Raw spectra are loaded one at a time, once each, to fill gaps. `metadata` is read for the key
    `polarity` and for `frequency_within`.
    """
    settings, names = settings or AlignSettings(), spectrum_names(names, len(peak_lists))
    metadata = [{}] * len(peak_lists) if metadata is None else metadata
    check_one_each("sets of metadata", metadata, len(peak_lists))
    polarity, axis = common_polarity(metadata, names), _common_axis(peak_lists, names)
    groups = _frequency_groups(metadata, settings)
    timed = [TimedPeaks.of(peaks, axis) for peaks in peak_lists]
    master, warper, warps = _consensus(timed, axis, groups, settings, progress)

    columns, shape = Columns.of(master, axis, warper), (len(timed), len(master))
    (value, sigma, position), origin = np.empty((3, *shape)), np.empty(shape, np.uint8)
    reports = []
    for i, peaks in enumerate(peak_lists):
        progress(0.4 + 0.6 * i / len(timed))
        wanted = settings.fill_gaps and len(timed[i]) and not peaks.report.centroided
        spectrum = load_spectrum(i) if load_spectrum and wanted else None
        row = columns.measure(names[i], peaks, timed[i], warps.get(i), spectrum)
        value[i], sigma[i], origin[i], position[i] = row.area, row.sigma, row.origin, row.position
        reports.append(row.report)

    aligned = np.array([row.status == "aligned" for row in reports])
    if settings.shoulder_correction:
        master = replace(master, shoulders=learn_shoulders(master, value, sigma, origin, aligned))
        for cells in zip(value, sigma, origin, strict=True):
            correct_shoulders(master.shoulders, *cells)
    master = replace(master, typical_share=typical_shares(value, aligned))
    reports = [
        _normalise(*row, master, settings) for row in zip(reports, value, sigma, strict=True)
    ]
    reports = _mark_duplicates(reports, timed)
    report = TableReport(
        settings=settings,
        axis=axis,
        polarity=polarity,
        peaks=len(master),
        spectra=reports,
        warnings=_warnings(reports, settings, loaded=load_spectrum is not None),
    )
    progress(1.0)
    return PeakTable(report, master, value, sigma, origin, position)


def align_to_master(
    master: MasterList,
    axis: Axis,
    settings: AlignSettings,
    peaks: PeakList,
    spectrum: Spectrum | None,
    name: str,
) -> tuple[RowReport, Floats, Floats]:
    """The report, values and sigmas of the row that a further spectrum would have had."""
    if axis == "mz" and len(peaks) and np.isnan(peaks.mz).all():
        raise InputError(f"{name} has no m/z axis, and the master list has. Calibrate it first.")
    timed, bins = TimedPeaks.of(peaks, axis), bins_of(master, axis)
    warper = Warper.over(bins.time[0], bins.time[-1], Scale(bins.time, bins.width), settings)
    marks = master.prominence > 0
    warp = warper.search(timed, bins.only(marks), master.prominence[marks]) if len(timed) else None
    if warp is not None:
        warp = warper.refine(timed, bins, warp)
    row = Columns.of(master, axis, warper).measure(name, peaks, timed, warp, spectrum)
    correct_shoulders(master.shoulders, row.area, row.sigma, row.origin)
    return _normalise(row.report, row.area, row.sigma, master, settings), row.area, row.sigma


def spectrum_names(names: Sequence[str] | None, spectra: int) -> Sequence[str]:
    if names is None:
        return [f"spectrum {index}" for index in range(spectra)]
    check_one_each("names", names, spectra)
    return names


def _common_axis(peak_lists: Sequence[PeakList], names: Sequence[str]) -> Axis:
    listed = [(name, peaks) for name, peaks in zip(names, peak_lists, strict=True) if len(peaks)]
    uncalibrated = [name for name, peaks in listed if np.isnan(peaks.mz).all()]
    if 0 < len(uncalibrated) < len(listed):
        raise InputError(
            f"There is no m/z axis in {some_of(uncalibrated)}, but there is in the other spectra. "
            "Calibrate these first, or leave them out."
        )
    return "channel" if uncalibrated else "mz"


def _frequency_groups(metadata: Metadata, settings: AlignSettings) -> Ints:
    """Spectra without a value make a group of their own."""
    if settings.frequency_within is None:
        return np.zeros(len(metadata), np.int64)
    values = text_values(metadata, settings.frequency_within)
    if not any(values):
        raise InputError(
            f"No spectrum has the metadata key '{settings.frequency_within}', named as "
            "`frequency_within`. Name another key, or attach a sample sheet."
        )
    return np.unique([value or "" for value in values], return_inverse=True)[1]


def _consensus(
    timed: list[TimedPeaks], axis: Axis, groups: Ints, settings: AlignSettings, progress: Progress
) -> tuple[MasterList, Warper, dict[int, Floats]]:
    """The master list and the warps by row. Spectra are taken in an order set by their content."""
    rows = sorted((i for i in range(len(timed)) if len(timed[i])), key=lambda i: timed[i].digest())
    spectra = [timed[row] for row in rows]
    if not spectra:
        raise InputError(
            f"None of the {len(timed)} spectra has a peak, so there is nothing to align."
        )
    known = measured_scale(spectra)
    if settings.tolerance_ppm:
        known = ppm_scale(spectra, settings.tolerance_ppm)
    first, last = min(p.time[0] for p in spectra), max(p.time[-1] for p in spectra)
    scale = known or ppm_scale(spectra, guess_tolerance_ppm(spectra))
    warper = Warper.over(first, last, scale, settings)
    warps = find_warps(spectra, warper, lambda share: progress(0.35 * share))
    if not warps:
        raise InputError(
            "No two spectra share more peaks than chance would give. Raise `max_drift_ppm` if "
            "their calibrations differ, or set `warp` to 'none' to tabulate them as they lie."
        )
    scale = known or tightened_scale(spectra, warps, warper)
    members = np.unique(groups[[rows[index] for index in warps]], return_inverse=True)[1]
    master = build_master(spectra, warps, warper, scale, axis, members, settings.min_frequency)
    if len(timed) * len(master) > MOST_CELLS:
        raise LimitError(
            f"{len(timed):,} spectra by {len(master):,} peaks exceed the limit of {MOST_CELLS:,} "
            "cells. Raise `min_frequency`, or align fewer spectra."
        )
    return master, warper, {rows[index]: warp for index, warp in warps.items()}


def _normalise(
    report: RowReport, area: Floats, sigma: Floats, master: MasterList, settings: AlignSettings
) -> RowReport:
    """Divide one row in place. An internal standard's own error passes into every other cell."""
    size = divisor(area, master, settings)
    if size is None:
        area[:], sigma[:] = np.nan, np.nan
        status = "no_reference" if report.status == "aligned" else report.status
        return report.model_copy(update={"status": status})
    if settings.reference_peak is not None:
        standard = reference_column(master, settings.reference_peak)
        sigma[:] = np.hypot(sigma, area * sigma[standard] / size)
        sigma[standard] = 0
    area /= size
    sigma /= size
    return report.model_copy(update={"divisor": size})


def _mark_duplicates(reports: list[RowReport], timed: list[TimedPeaks]) -> list[RowReport]:
    firsts: dict[bytes, int] = {}
    originals = [firsts.setdefault(p.digest(), i) if len(p) else i for i, p in enumerate(timed)]
    return [
        report if original == row else report.model_copy(update={"duplicate_of": original})
        for row, (report, original) in enumerate(zip(reports, originals, strict=True))
    ]


def _warnings(reports: list[RowReport], settings: AlignSettings, loaded: bool) -> list[str]:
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
