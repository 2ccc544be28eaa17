"""A library of reference spectra as plain data."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tofpeak.types.array_result import ArrayResult
from tofpeak.types.base import Bools, Floats, Ints, Record
from tofpeak.types.display.text import describe
from tofpeak.types.studies.comparison import ClassSize
from tofpeak.types.studies.study_settings import LibrarySettings


class LibraryReference(Record):
    """One spectrum of a library."""

    row: int
    """Its place among the spectra given, counted from 0."""
    name: str
    """The spectrum's."""
    label: str
    """What it is a reference for."""
    peaks: int
    """How many of its peaks are kept."""


class LibraryReport(Record):
    """What a library holds."""

    settings: LibrarySettings
    """The settings used."""
    method: Literal["library"] = "library"
    """Tells a library from a trained model."""
    polarity: str | None
    """Of the references. Null if they do not say."""
    classes: list[ClassSize]
    """The labels, and how many references each has."""
    close_relatives: list[list[str]]
    """Sets of labels that share most peaks. Only heights tell them apart, and a mixture can name
    only one of each set."""
    spectra: list[LibraryReference]
    """The references."""
    warnings: list[str]
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Fingerprints(ArrayResult):
    """Peak lists end to end, each rising: list i runs from `starts[i]` to `starts[i + 1]`.

    `position` is ln(m/z), so its `sigma` and the FWHM `width` are relative. `level` is ln(height),
    and `floor` the level below which a peak at that place would not have been listed.
    """

    starts: Ints
    position: Floats
    sigma: Floats
    width: Floats
    level: Floats
    floor: Floats

    def __len__(self) -> int:
        return len(self.starts) - 1

    def owners(self) -> Ints:
        """The list that each peak belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def only(self, lists: Ints) -> "Fingerprints":
        spans = [np.arange(self.starts[i], self.starts[i + 1]) for i in lists]
        kept = np.concatenate(spans)
        columns = (self.position, self.sigma, self.width, self.level, self.floor)
        return Fingerprints(np.cumsum([0, *map(len, spans)]), *(each[kept] for each in columns))


@dataclass(frozen=True, eq=False, repr=False)
class PeakIndex(ArrayResult):
    """The brightest peaks of all references by rising ln(m/z), each with its weight in a search."""

    position: Floats
    reference: Ints
    weight: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Relatives(ArrayResult):
    """Discriminants for the families of close relatives, end to end.

    `family` numbers each label's family; most have one label, and no peaks here. Family f has the
    peaks from `peak_starts[f]`, and from `cell_starts[f]` a matrix of its labels by those peaks.
    `spread` tells how far its references lay from their label while their group was held out.
    """

    family: Ints
    from_profiles: Bools
    spread: Floats
    peak_starts: Ints
    mz: Floats
    fwhm: Floats
    typical: Floats
    cell_starts: Ints
    means: Floats
    weights: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Library(ArrayResult):
    """Reference spectra to match others against, for `predict`."""

    report: LibraryReport
    """Its labels and references."""
    references: Fingerprints
    labels: Ints
    """The number of each reference's class."""
    index: PeakIndex
    relatives: Relatives

    def __repr__(self) -> str:
        facts = {
            "label": self.report.settings.label,
            "classes": [each.name for each in self.report.classes],
            "references": len(self.references),
            "warnings": self.report.warnings,
        }
        return describe("Library", facts.items())
