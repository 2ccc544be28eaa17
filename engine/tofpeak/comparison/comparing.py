"""Compare classes peak by peak, with groups and not spectra as the independent units."""

from itertools import combinations

import numpy as np

from tofpeak.alignment.design import Design, means_by, noise_level, read_design, replicate_sets
from tofpeak.alignment.metadata import Metadata, some_of
from tofpeak.comparison.statistics import (
    Units,
    benjamini_hochberg,
    mean_and_variance,
    simes,
    two_means,
)
from tofpeak.types.base import Floats, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.studies.comparison import PRESENT, Comparison, ComparisonReport, Contrasts
from tofpeak.types.studies.peak_table import Origin, PeakTable
from tofpeak.types.studies.study_settings import CompareSettings

DETECTED = 2.0  # sigmas


def compare(
    table: PeakTable,
    metadata: Metadata,
    settings: CompareSettings,
    progress: Progress = ignore_progress,
) -> Comparison:
    """Find the peaks whose areas differ between classes.

    `metadata` has one mapping for each row of the table. Replicates are averaged within each group.

    Each class's `p_value` is from Welch's or the paired t-test on asinh(value / noise). A peak's
    `p_value` combines all pairs of classes by Simes' method, and its `q_value` is Benjamini and
    Hochberg's. Ratios have Fieller's interval, with no upper bound if the reference may be zero.
    Position differences use only picked peaks.

    A peak counts as detected in a spectrum above two sigmas. It is `absent_from` a class that shows
    it in at most a tenth of its spectra, if another shows it in half. The mean of a class that
    mostly lacks a peak is no more precise than the noise or the detection limit. The ratio is then
    bounded only by `ratio_high`, or by `ratio_low` if the reference lacks the peak.
    """
    design = read_design(table, metadata, settings, fewest_spectra=2)
    reference = _reference(design, settings)
    value, paired = table.value[design.rows], _is_paired(design)
    # Like a logarithm for bright peaks, but straight through the noise about zero.
    levelled = _by_class(np.arcsinh(value / noise_level(value, table.sigma[design.rows])), design)
    pairs, tests = list(combinations(range(len(levelled)), 2)), {}
    for done, (a, b) in enumerate(pairs):
        progress(done / len(pairs))
        tests[a, b] = tests[b, a] = two_means(levelled[a], levelled[b], paired).p_value()
    p_value = simes(np.array([tests[pair] for pair in pairs]))
    q_value = benjamini_hochberg(p_value)
    untested = f"{np.isnan(p_value).sum()} peaks are constant or unmeasured, and were not tested."
    report = ComparisonReport(
        settings=settings.model_copy(update={"reference": design.names[reference]}),
        axis=table.report.axis,
        classes=design.classes,
        paired=paired,
        significant=np.sum(q_value <= settings.false_discovery_rate),
        warnings=design.warnings + ([untested] if np.isnan(p_value).any() else []),
    )
    contrasts = _contrasts(table, design, reference, paired, tests)
    progress(1.0)
    return Comparison(report, table.master.position, p_value, q_value, contrasts)


def _reference(design: Design, settings: CompareSettings) -> int:
    if settings.reference is None:
        return 0
    if settings.reference not in design.names:
        raise InputError(
            f"The reference '{settings.reference}' is not a class; "
            f"choose from {some_of(design.names, 20)}."
        )
    return design.names.index(settings.reference)


def _is_paired(design: Design) -> bool:
    first = np.unique(replicate_sets(design.labels, design.groups), return_index=True)[1]
    return bool(np.mean(np.bincount(design.groups[first]) > 1) > 0.5)


def _by_class(values: Floats, design: Design) -> list[Units]:
    """For each class, the mean of every group's replicates."""
    units = []
    for label in range(len(design.classes)):
        members = design.labels == label
        groups, codes = np.unique(design.groups[members], return_inverse=True)
        units.append(Units(groups, means_by(values[members], codes, len(groups))))
    return units


def _contrasts(
    table: PeakTable,
    design: Design,
    reference: int,
    paired: bool,
    tests: dict[tuple[int, int], Floats],
) -> Contrasts:
    values = _by_class(table.value[design.rows], design)
    # A filled peak is placed so loosely that it would only blur a mean.
    is_picked = np.isin(table.origin[design.rows], (Origin.PICKED, Origin.PICKED_CORRECTED))
    positions = _by_class(np.where(is_picked, table.position[design.rows], np.nan), design)
    figures = np.full((9, len(values), len(table.master)), np.nan)
    figures[8], limit = _detection(table, design)
    for label, (value, position) in enumerate(zip(values, positions, strict=True)):
        mean, variance, _ = mean_and_variance(value.means)
        figures[:2, label] = mean, np.sqrt(np.maximum(variance, limit[label]))
        if label != reference:
            means = two_means(value, values[reference], paired)
            figures[2:5, label] = means.no_surer_than(limit[label], limit[reference]).ratio()
            figures[5:7, label] = two_means(position, positions[reference], paired).difference()
            figures[7, label] = tests[label, reference]
    return Contrasts(*figures)


def _detection(table: PeakTable, design: Design) -> tuple[Floats, Floats]:
    """By class and peak: the share detected, and the least variance of a mean that is mostly noise.

    A peak that a list lacks may have any size up to the list's limit, however many lists lack it.
    """
    value, sigma = table.value[design.rows], np.nan_to_num(table.sigma[design.rows])
    is_absent = table.origin[design.rows] == Origin.ABSENT
    detected, unlisted, noise = (
        means_by(cells + 0 * value, design.labels, len(design.classes))
        for cells in (value > DETECTED * sigma, sigma * is_absent, sigma**2 * ~is_absent)
    )
    spectra = np.bincount(design.labels)[:, None]
    return detected, np.where(detected < PRESENT, unlisted**2 + noise / spectra, 0)
