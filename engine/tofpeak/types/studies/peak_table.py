"""Many spectra on one list of peaks: the result of alignment."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.array_result import ArrayResult, csv_lines, json_numbers
from tofpeak.types.assignment import Assignment
from tofpeak.types.base import Floats, Ints, Record
from tofpeak.types.display.frames import CellQuantity as CellQuantity
from tofpeak.types.display.frames import check_quantity, table_frame
from tofpeak.types.display.text import describe
from tofpeak.types.errors import InputError
from tofpeak.types.studies.study_settings import AlignSettings, Measure

if TYPE_CHECKING:
    from pandas import DataFrame

Axis: TypeAlias = Literal["mz", "channel"]
Status: TypeAlias = Literal["aligned", "unaligned", "empty", "no_reference"]


class Origin(IntEnum):
    """Where a cell's value came from. The numbers are stored: add new ones, never renumber."""

    PICKED = 0
    FILLED = 1
    """Not picked, so the raw spectrum was fitted at the master position."""
    ABSENT = 2
    """Not picked, with no profile to fit: 0, and a sigma from the list's weakest peak."""
    UNMEASURED = 3
    """Beyond the spectrum's record, or the spectrum is empty: NaN."""
    PICKED_CORRECTED = 4
    FILLED_CORRECTED = 5


class Warp(Record):
    """t becomes t + `shift` + `stretch`·t + `curvature`·t², where t is √(m/z) or the channel."""

    shift: float = 0.0
    """In the unit of t."""
    stretch: float = 0.0
    """The relative change of the time scale."""
    curvature: float = 0.0
    """0 unless the warp is `quadratic`."""


class RowReport(Record):
    """How one spectrum was aligned to the master peaks."""

    name: str
    """The spectrum's."""
    status: Status
    """An `unaligned` spectrum shares no more peaks than chance would give, and is not warped. It
    counts like any other. `no_reference` marks one that has nothing to be normalised by.
    """
    warp: Warp
    """The correction of its flight times."""
    matched: int
    """How many of its picked peaks belong to a master peak."""
    unmatched_share: float
    """The share of its picked area that belongs to none."""
    residual_ppm: float | None
    """The robust standard deviation of its matched peaks about their master positions."""
    peaks: int | None = None
    """How many peaks its list has. Null for tables made by version 0.1.0."""
    relative_width: float | None = None
    """The median ratio of its peaks' widths to the master peaks'. Null if they are unknown."""
    divisor: float
    """What its areas were divided by to give the table's values."""
    duplicate_of: int | None = None
    """The first row, counted from 0, that has exactly the same peaks."""

    @property
    def is_measured(self) -> bool:
        return self.status in ("aligned", "unaligned")


class TableReport(Record):
    """How a table was made, and what became of each spectrum."""

    settings: AlignSettings
    """The settings used, with automatic choices filled in."""
    axis: Axis
    """The unit of every position: m/z, or channels if the spectra are uncalibrated."""
    polarity: str | None
    """From the spectra's metadata. Null if they do not say."""
    peaks: int
    """The number of master peaks."""
    spectra: list[RowReport]
    """One entry a row, in the order the spectra were given."""
    assignments: list[list[Assignment]] | None = None
    """For each master peak, best first. Null unless some of the peak lists were assigned."""
    warnings: list[str]
    """What to know before trusting the result."""


@dataclass(frozen=True, eq=False, repr=False)
class Shoulders(ArrayResult):
    """For each master peak and side: a large neighbour (or −1), and the share of it that leaks."""

    parent: Ints
    leak: Floats
    leak_sigma: Floats

    @classmethod
    def none(cls, peaks: int) -> "Shoulders":
        return cls(np.full((peaks, 2), -1), np.zeros((peaks, 2)), np.zeros((peaks, 2)))


@dataclass(frozen=True, eq=False, repr=False)
class MasterList(ArrayResult):
    """A table's columns: one array entry per master peak, by rising position."""

    position: Floats
    """In m/z, or in channels if the spectra are uncalibrated."""
    position_sigma: Floats
    """Its standard deviation within the table."""
    drift_sigma: Floats
    """What the spectra's drift adds to that on an absolute scale."""
    scatter: Floats
    """The standard deviation of the position between spectra, beyond their own sigmas."""
    width: Floats
    """Twice the matching tolerance."""
    fwhm: Floats
    """The peak's mean width."""
    count: Ints
    """The number of spectra in which it was picked."""
    found: Ints
    """The number in which it was picked, or filled with a significant area."""
    prominence: Floats
    """Its weight in the search for a warp."""
    typical_share: Floats
    """Its mean fraction of a row's area."""
    shoulders: Shoulders
    typical_height: Floats | None = None
    """The same for heights."""

    def __len__(self) -> int:
        return len(self.position)

    def rows(self, axis: Axis) -> list[dict[str, Any]]:
        """The master peaks as JSON data."""
        names = (axis, f"{axis}_sigma", f"{axis}_drift_sigma", "fwhm")
        columns = np.array([self.position, self.position_sigma, self.drift_sigma, self.fwhm])
        counts = self.count.tolist(), self.found.tolist()
        return [
            dict(zip(names, row, strict=True), count=count, found=found)
            for row, count, found in zip(json_numbers(columns.T), *counts, strict=True)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class PeakTable(ArrayResult):
    """A row for each spectrum and a column for each master peak. NaN is what cannot be known."""

    report: TableReport
    """The settings, and how each spectrum was aligned."""
    master: MasterList
    """The columns."""
    value: Floats
    """The normalised area. A filled value may be negative, because of noise."""
    sigma: Floats
    """Its standard deviation."""
    origin: NDArray[np.uint8]
    """How each value was got: 0 `picked`; 1 `filled`, by a fit to the raw spectrum; 2 `absent`,
    with no profile to fit; 3 `unmeasured`; 4 `picked_corrected` and 5 `filled_corrected`, after
    the shoulder correction."""
    position: Floats
    """Where the peak lies after the warp, if it was picked, or filled with a significant area."""
    height: Floats | None = None
    """The smoothed raw spectrum above its baseline, read in the same way in every row and
    normalised on its own. None unless all spectra were profiles with more than one point to a
    peak."""
    height_sigma: Floats | None = None
    """The standard deviation of its noise."""

    def __repr__(self) -> str:
        facts = {"spectra": len(self.value), "peaks": len(self.master), "axis": self.report.axis}
        return describe("PeakTable", [*facts.items(), ("warnings", self.report.warnings)])

    def to_pandas(self, quantity: CellQuantity = "value") -> "DataFrame":
        """One quantity, indexed by the spectra's names, with the master positions as columns."""
        check_quantity(quantity)
        cells = [self.cells(row, quantity) for row in range(len(self.value))]
        names = [spectrum.name for spectrum in self.report.spectra]
        return table_frame(cells, quantity, names, self.master.position, self.report.axis)

    def measured(self, quantity: Measure) -> tuple[Floats, Floats]:
        """The cells of one quantity, and their sigmas."""
        if quantity == "value":
            return self.value, self.sigma
        if self.height is None or self.height_sigma is None:
            raise InputError(
                "The table has no heights: they are read from finely sampled profiles, with "
                "`fill_gaps`. Leave `quantity` out to use its values."
            )
        return self.height, self.height_sigma

    @property
    def steadiest(self) -> Measure:
        """The quantity that varies least between replicates."""
        return "value" if self.height is None else "height"

    def cells(self, row: int, quantity: CellQuantity) -> list[Any]:
        """One row of one quantity as JSON data: None for NaN, and origins by name."""
        if quantity == "origin":
            names = [origin.name.lower() for origin in Origin]
            return [names[code] for code in self.origin[row].tolist()]
        cells = getattr(self, quantity)
        return [None] * len(self.master) if cells is None else list(json_numbers(cells[row]))

    def rows(self, start: int = 0, stop: int | None = None) -> list[dict[str, Any]]:
        """Some or all spectra as JSON data: each one's report, values, sigmas and origins."""
        quantities: tuple[CellQuantity, ...] = ("value", "sigma", "origin")
        return [
            self.report.spectra[row].model_dump(mode="json")
            | {quantity: self.cells(row, quantity) for quantity in quantities}
            for row in range(len(self.value))[start:stop]
        ]

    def columns(self) -> list[dict[str, Any]]:
        """The master peaks as JSON data, with their assignments."""
        named = self.report.assignments or [[]] * len(self.master)
        return [
            peak | {"assignments": [each.model_dump() for each in assignments]}
            for peak, assignments in zip(self.master.rows(self.report.axis), named, strict=True)
        ]

    def csv(self, quantity: CellQuantity = "value", *, formulas: bool = False) -> Iterator[str]:
        """The lines of a CSV matrix of one quantity, headed by the master positions.

        With `formulas`, a position is followed by its formula if that is more likely than not.
        """
        header = ["name", "status", *self.master.position.round(6).tolist()]
        for column, named in enumerate(self.report.assignments or () if formulas else (), 2):
            if named and named[0].formula and named[0].probability > 0.5:
                header[column] = f"{header[column]} {named[0].formula}"
        body = (
            [spectrum.name, spectrum.status, *self.cells(row, quantity)]
            for row, spectrum in enumerate(self.report.spectra)
        )
        return csv_lines(chain([header], body))
