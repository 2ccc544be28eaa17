"""Align peak lists into one table, or one more list to a table's master peaks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tofpeak.alignment.cells.heights import is_finely_sampled
from tofpeak.alignment.cells.normalisation import (
    normalise,
    normalise_areas,
    typical_shares,
    with_normalisation,
)
from tofpeak.alignment.cells.rows import Columns, Row
from tofpeak.alignment.cells.shoulders import correct_shoulders, learn_shoulders
from tofpeak.alignment.formulas import assign_master_peaks
from tofpeak.alignment.inputs import common_axis, frequency_groups, spectrum_names
from tofpeak.alignment.master import bins_of, build_master, tightened_scale
from tofpeak.alignment.metadata import (
    Metadata,
    check_one_each,
    common_polarity,
)
from tofpeak.alignment.notices import mark_duplicates, table_warnings
from tofpeak.alignment.scale import Scale, guess_tolerance_ppm, measured_scale, ppm_scale
from tofpeak.alignment.times import TimedPeaks
from tofpeak.alignment.warping.consensus import find_warps
from tofpeak.alignment.warping.warps import Warper
from tofpeak.types.base import Floats, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum
from tofpeak.types.studies.peak_table import Axis, MasterList, PeakTable, RowReport, TableReport
from tofpeak.types.studies.study_settings import AlignSettings

Loader: TypeAlias = Callable[[int], Spectrum]
"""Gives the raw spectrum of the peak list with this index."""

MOST_CELLS = 40_000_000  # 1.6 GB of table


def align(
    peak_lists: Sequence[PeakList],
    settings: AlignSettings | None = None,
    *,
    load_spectrum: Loader | None = None,
    names: Sequence[str] | None = None,
    metadata: Metadata | None = None,
    progress: Progress = ignore_progress,
) -> PeakTable:
    """Correct the drift between peak lists, and make a table with a row for each.

    Their order does not change the table's contents. Raw spectra are loaded one at a time, once
    each, to fill gaps and read heights. `metadata` is read for the key `polarity` and for
    `frequency_within`.

    A spectrum is warped only if the odds that its bright peaks match the others', against chance,
    exceed 100 for each pair of spectra, up to 10,000. A master peak takes at most one peak from
    each spectrum.

    All gaps of a spectrum are fitted together, with the picker's line shape and noise. The picked
    peaks may adjust, and so may the background, every 16 FWHM. If the picker gave no such models,
    only each gap's surroundings are used.

    Heights are read after smoothing by a Gaussian of one FWHM, above a SNIP baseline of eight FWHM,
    so a blank reads a little above zero. They need every spectrum to be a profile with at least 1.5
    points per peak.
    """
    settings, names = settings or AlignSettings(), spectrum_names(names, len(peak_lists))
    metadata = [{}] * len(peak_lists) if metadata is None else metadata
    check_one_each("sets of metadata", metadata, len(peak_lists))
    polarity, axis = common_polarity(metadata, names), common_axis(peak_lists, names)
    groups = frequency_groups(metadata, settings)
    timed = [TimedPeaks.of(peaks, axis) for peaks in peak_lists]
    master, warper, warps = _consensus(timed, axis, groups, settings, progress)
    settings = with_normalisation(settings, master, sum(map(bool, timed)))

    columns, shape = Columns.of(master, axis, warper, settings), (len(timed), len(master))
    value, sigma, position, height, height_sigma = (np.empty(shape) for _ in range(5))
    origin, reports, has_heights = np.empty(shape, np.uint8), [], is_finely_sampled(peak_lists)
    for i, peaks in enumerate(peak_lists):
        progress(0.4 + 0.6 * i / len(timed))
        wanted = settings.fill_gaps and len(timed[i]) and not peaks.report.centroided
        spectrum = load_spectrum(i) if load_spectrum and wanted else None
        row = columns.measure(names[i], peaks, timed[i], warps.get(i), spectrum)
        value[i], sigma[i], origin[i], position[i] = row.area, row.sigma, row.origin, row.position
        height[i], height_sigma[i] = row.height, row.height_sigma
        has_heights &= row.has_profile or row.report.status == "empty"
        reports.append(row.report)

    master = replace(master, found=np.isfinite(position).sum(axis=0))
    master, reports = _finish_areas(master, reports, value, sigma, origin, settings)
    if has_heights:
        master = _finish_heights(master, reports, height, height_sigma, settings)
    reports = mark_duplicates(reports, timed)
    assignments = None
    if axis == "mz" and any(peaks.ions for peaks in peak_lists):
        strays = np.hypot(master.drift_sigma, master.scatter)
        assignments = assign_master_peaks(master.position, strays, peak_lists)
    report = TableReport(
        settings=settings,
        axis=axis,
        polarity=polarity,
        peaks=len(master),
        spectra=reports,
        assignments=assignments,
        warnings=table_warnings(reports, settings, loaded=load_spectrum is not None),
    )
    progress(1.0)
    heights = (height, height_sigma) if has_heights else (None, None)
    return PeakTable(report, master, value, sigma, origin, position, *heights)


def align_to_master(
    master: MasterList,
    axis: Axis,
    settings: AlignSettings,
    peaks: PeakList,
    spectrum: Spectrum | None,
    name: str,
) -> Row:
    """The normalised row that a further spectrum would have had."""
    if axis == "mz" and len(peaks) and np.isnan(peaks.mz).all():
        raise InputError(f"{name} has no m/z axis, and the master list has. Calibrate it first.")
    timed, bins = TimedPeaks.of(peaks, axis), bins_of(master, axis)
    warper = Warper.over(bins.time[0], bins.time[-1], Scale(bins.time, bins.width), settings)
    marks = master.prominence > 0
    warp = warper.search(timed, bins.only(marks), master.prominence[marks]) if len(timed) else None
    if warp is not None:
        warp = warper.refine(timed, bins, warp)
    row = Columns.of(master, axis, warper, settings).measure(name, peaks, timed, warp, spectrum)
    correct_shoulders(master.shoulders, row.area, row.sigma, row.origin)
    if master.typical_height is not None:
        normalise(row.height, row.height_sigma, master.typical_height, master, settings)
    return replace(row, report=normalise_areas(row.report, row.area, row.sigma, master, settings))


def _consensus(
    timed: list[TimedPeaks], axis: Axis, groups: Ints, settings: AlignSettings, progress: Progress
) -> tuple[MasterList, Warper, dict[int, Floats]]:
    """The master list and the warps by row. Spectra are taken in an order set by their content."""
    rows = sorted((i for i in range(len(timed)) if len(timed[i])), key=lambda i: timed[i].digest())
    spectra = [timed[row] for row in rows]
    if not spectra:
        raise InputError(
            f"None of the {len(timed)} spectra has a peak with an intensity, so there is nothing "
            "to align."
        )
    known = measured_scale(spectra)
    if settings.tolerance_ppm:
        known = ppm_scale(spectra, settings.tolerance_ppm)
    first, last = min(p.time[0] for p in spectra), max(p.time[-1] for p in spectra)
    scale = known or ppm_scale(spectra, guess_tolerance_ppm(spectra))
    warper = Warper.over(first, last, scale, settings)
    warps = find_warps(spectra, warper, lambda share: progress(0.35 * share))
    scale = known or tightened_scale(spectra, warps, warper)
    members = np.unique(groups[rows], return_inverse=True)[1]
    master = build_master(spectra, warps, warper, scale, axis, members, settings.min_frequency)
    if len(timed) * len(master) > MOST_CELLS:
        raise LimitError(
            f"{len(timed):,} spectra by {len(master):,} peaks exceed the limit of {MOST_CELLS:,} "
            "cells. Raise `min_frequency`, or align fewer spectra."
        )
    return master, warper, {rows[index]: warp for index, warp in warps.items()}


def _finish_areas(
    master: MasterList,
    reports: list[RowReport],
    area: Floats,
    sigma: Floats,
    origin: NDArray[np.uint8],
    settings: AlignSettings,
) -> tuple[MasterList, list[RowReport]]:
    """Correct and normalise the cells in place. The master list keeps what a new row will need."""
    measured = np.array([row.is_measured for row in reports])
    if settings.shoulder_correction:
        master = replace(master, shoulders=learn_shoulders(master, area, sigma, origin, measured))
        for cells in zip(area, sigma, origin, strict=True):
            correct_shoulders(master.shoulders, *cells)
    master = replace(master, typical_share=typical_shares(area, measured))
    rows = zip(reports, area, sigma, strict=True)
    return master, [normalise_areas(*row, master, settings) for row in rows]


def _finish_heights(
    master: MasterList,
    reports: list[RowReport],
    height: Floats,
    sigma: Floats,
    settings: AlignSettings,
) -> MasterList:
    typical = typical_shares(height, np.array([row.is_measured for row in reports]))
    for cells, sigmas in zip(height, sigma, strict=True):
        normalise(cells, sigmas, typical, master, settings)
    return replace(master, typical_height=typical)
