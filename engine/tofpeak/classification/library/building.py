"""Build a library from labelled spectra or peak lists."""

from collections.abc import Sequence

import numpy as np

from tofpeak.alignment.aligning import Loader, align
from tofpeak.alignment.design import group_numbers, replicate_sets, values_of
from tofpeak.alignment.inputs import spectrum_names
from tofpeak.alignment.metadata import Metadata, check_one_each, common_polarity, some_of
from tofpeak.classification.library.fingerprints import fingerprints_of
from tofpeak.classification.library.matching import Matching
from tofpeak.classification.library.relatives import Family, pack
from tofpeak.classification.library.screening import INDEXED, build_index, screen
from tofpeak.types.base import Bools, Ints, Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import PeakList
from tofpeak.types.studies.comparison import ClassSize
from tofpeak.types.studies.library import (
    Fingerprints,
    Library,
    LibraryReference,
    LibraryReport,
    PeakIndex,
)
from tofpeak.types.studies.peak_table import PeakTable, Warp
from tofpeak.types.studies.study_settings import AlignSettings, LibrarySettings

FEWEST_PEAKS, MOST_PEAKS = 3, 200  # of a reference: two peaks would fit any drift
RELATED = 0.7  # the score from which two labels are close relatives
LIKELY = 0.5  # the share of a reference's indexed peaks that a close relative has at least
NEIGHBOURS = 4  # references that each is matched with, to find its relatives
RELATED_LOG_ODDS = 10.0


def build_library(
    peak_lists: Sequence[PeakList],
    metadata: Metadata,
    settings: LibrarySettings,
    *,
    load_spectrum: Loader | None = None,
    names: Sequence[str] | None = None,
    progress: Progress = ignore_progress,
) -> Library:
    """Make a model for `predict` from one or more reference spectra for each label.

    A reference needs an m/z axis and three peaks, and its 200 highest peaks are kept. Raw spectra
    are loaded only for close relatives, whose heights are read from them. A library has no
    validation.

    A search shortlists 24 references by their 32 highest peaks, and matches those in full. A
    component of a mixture needs odds above the number of labels (close relatives counting once, and
    ten at least), and ten times that for the first two. It must also beat the hypothesis that it is
    absent, and only related to a component that is present.
    """
    names = spectrum_names(names, len(peak_lists))
    check_one_each("sets of metadata", metadata, len(peak_lists))
    given = values_of(metadata, settings.label, "label")
    rows, warnings = _usable_rows(peak_lists, given, names, settings.label)
    classes, labels = np.unique([str(given[row]) for row in rows], return_inverse=True)
    groups = group_numbers(names, metadata, rows.tolist(), settings.group)
    polarity = common_polarity([metadata[row] for row in rows], [names[row] for row in rows])
    prints = fingerprints_of([peak_lists[row] for row in rows], MOST_PEAKS, settings.tolerance_ppm)
    family_of = _families(prints, labels, settings, lambda share: progress(0.6 * share))

    families, related = {}, np.flatnonzero(np.bincount(family_of) > 1)
    for done, number in enumerate(related):
        progress(0.6 + 0.4 * done / len(related))
        members = np.flatnonzero(family_of[labels] == number)
        own = np.unique(labels[members], return_inverse=True)[1]
        table = _tabulate(peak_lists, rows[members], settings, load_spectrum)
        families[int(number)] = Family.fit(table, own, groups[members] if settings.group else None)
        _move(prints, members, [row.warp for row in table.report.spectra])

    report = LibraryReport(
        settings=settings,
        polarity=polarity,
        classes=_class_sizes(classes.tolist(), labels, groups),
        close_relatives=[classes[family_of == number].tolist() for number in related],
        spectra=[
            LibraryReference(row=row, name=names[row], label=given[row], peaks=peaks)
            for row, peaks in zip(rows, np.diff(prints.starts), strict=True)
        ],
        warnings=warnings,
    )
    progress(1.0)
    return Library(report, prints, labels, build_index(prints), pack(family_of, families))


def _usable_rows(
    peak_lists: Sequence[PeakList], labels: list[str | None], names: Sequence[str], key: str
) -> tuple[Ints, list[str]]:
    rows, left_out = [], dict[str, list[str]]()
    for row, (peaks, label, name) in enumerate(zip(peak_lists, labels, names, strict=True)):
        if label is None:
            left_out.setdefault(f"missing the label '{key}'", []).append(name)
        elif len(peaks) and np.isnan(peaks.mz).all():
            raise InputError(f"{name} has no m/z axis, which a library needs. Calibrate it first.")
        elif np.sum((peaks.mz > 0) & (peaks.area > 0)) < FEWEST_PEAKS:
            left_out.setdefault(f"having fewer than {FEWEST_PEAKS} peaks", []).append(name)
        else:
            rows.append(row)
    warnings = [f"Left out as {why}: {some_of(which)}." for why, which in left_out.items()]
    if not rows:
        raise InputError(" ".join(["No spectrum can serve as a reference.", *warnings]))
    if lost := sorted({label for label in labels if label} - {labels[row] for row in rows}):
        warnings.append(f"No reference is left for {some_of(lost)}.")
    return np.array(rows), warnings


def _families(
    prints: Fingerprints, labels: Ints, settings: LibrarySettings, progress: Progress
) -> Ints:
    """Number each label's family: the labels that a chain of close matches joins."""
    index, family = build_index(prints), np.arange(labels.max() + 1)
    for reference, label in enumerate(labels):
        progress(reference / len(labels))
        is_other = family[labels] != family[label]
        if is_other.any():
            related = _related(prints, index, reference, is_other, settings.max_drift_ppm)
            family[np.isin(family, family[labels[related]])] = family[label]
    return np.unique(family, return_inverse=True)[1]


def _related(
    prints: Fingerprints, index: PeakIndex, reference: int, is_other: Bools, drift_ppm: float
) -> Ints:
    own = prints.only(np.array([reference]))
    shares = is_other * screen(index, len(prints), own, INDEXED, drift_ppm * 1e-6)
    others = np.flatnonzero(shares >= LIKELY)
    others = others[np.argsort(-shares[others], kind="stable")[:NEIGHBOURS]]
    if len(others) == 0:
        return others
    matching = Matching.of(own, prints.only(others), drift_ppm)
    related: Ints = others[
        (matching.scores >= RELATED) & (matching.evidence.log_odds > RELATED_LOG_ODDS)
    ]
    return related


def _tabulate(
    peak_lists: Sequence[PeakList],
    rows: Ints,
    settings: LibrarySettings,
    load_spectrum: Loader | None,
) -> PeakTable:
    alignment = AlignSettings(
        max_drift_ppm=settings.max_drift_ppm,
        tolerance_ppm=settings.tolerance_ppm,
        min_frequency=0,
        normalisation="none",
    )
    load = (lambda index: load_spectrum(int(rows[index]))) if load_spectrum else None
    return align([peak_lists[row] for row in rows], alignment, load_spectrum=load)


def _move(prints: Fingerprints, references: Ints, warps: list[Warp]) -> None:
    """Onto their family's calibration, so that a drift against any one holds for its table."""
    for reference, warp in zip(references, warps, strict=True):
        position = prints.position[slice(*prints.starts[reference : reference + 2])]
        time = np.exp(position / 2)
        position[:] = 2 * np.log(np.maximum(time + warp.shift + warp.stretch * time, 1e-9))


def _class_sizes(names: list[str], labels: Ints, groups: Ints) -> list[ClassSize]:
    distinct = np.unique(replicate_sets(labels, groups), return_index=True)[1]
    sizes = zip(names, np.bincount(labels), np.bincount(labels[distinct]), strict=True)
    return [ClassSize(name=name, spectra=spectra, groups=count) for name, spectra, count in sizes]
