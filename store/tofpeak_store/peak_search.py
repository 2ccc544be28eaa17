"""Find peaks by m/z in the latest peak lists of a project's spectra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Double, RowMapping, Select, bindparam, func, select, tuple_

from tofpeak_store.filters import Conditions
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peaks

_ORDER = (peaks.c.mz, peaks.c.peak_list_number, peaks.c.position)
_FEW_LISTS = 50  # reading this many lists whole costs a few milliseconds


@dataclass(frozen=True)
class Window:
    mz: float
    reach: float
    """How far to look on either side, in m/z."""


class Place(NamedTuple):
    """Where a peak stands among those found. A search can go on from there."""

    window: int
    mz: float
    peak_list_number: int
    position: int


@dataclass(frozen=True)
class PeakSearch:
    windows: Sequence[Window]
    sigmas: float | None
    """Keep a peak only within this many of its own standard deviations of the window's m/z."""
    of_peaks: Conditions
    of_spectra: Conditions

    def run(
        self, project: Project, after: Place | None, limit: int
    ) -> list[tuple[Place, RowMapping]]:
        """Peaks window by window, and in each by m/z."""
        query = self._query(project).order_by(*_ORDER).limit(limit)
        found: list[tuple[Place, RowMapping]] = []
        with project.store.database.reading() as session:
            for number in range(after.window if after else 0, len(self.windows)):
                window, rest = self.windows[number], query
                low, high = window.mz - window.reach, window.mz + window.reach
                if after and number == after.window:
                    low, rest = max(low, after.mz), query.where(tuple_(*_ORDER) > after[1:])
                rows = session.execute(rest, {"low": low, "high": high, "centre": window.mz})
                found += [(Place(number, *(r[c] for c in _ORDER)), r) for r in rows.mappings()]
                if len(found) >= limit:
                    break
        return found[:limit]

    def _query(self, project: Project) -> Select[*tuple[Any, ...]]:
        origin = (PeakListRow.id.label("peak_list_id"), SpectrumRow.name.label("spectrum_name"))
        query = (
            select(peaks, PeakListRow.spectrum_id, *origin)
            .join_from(peaks, PeakListRow, PeakListRow.number == peaks.c.peak_list_number)
            .join(SpectrumRow, SpectrumRow.peak_list_id == PeakListRow.id)
            .where(peaks.c.mz.between(bindparam("low"), bindparam("high")), *self.of_peaks)
        )
        if self.sigmas is not None:
            query = query.where(_within(self.sigmas))
        if (numbers := self._few_lists(project)) is not None:
            return query.where(peaks.c.peak_list_number.in_(numbers))
        return query.where(peaks.c.project_id == project.id, *self.of_spectra)

    def _few_lists(self, project: Project) -> Sequence[int] | None:
        """The lists to search, if that is quicker than to pass every other spectrum's peak."""
        if not self.of_spectra:
            return None
        query = (
            select(PeakListRow.number)
            .join_from(SpectrumRow, PeakListRow, SpectrumRow.peak_list_id == PeakListRow.id)
            .where(SpectrumRow.project_id == project.id, *self.of_spectra)
        )
        with project.store.database.reading() as session:
            numbers = session.scalars(query.limit(_FEW_LISTS + 1)).all()
        return numbers if len(numbers) <= _FEW_LISTS else None


def _within(sigmas: float) -> ColumnElement[bool]:
    """(m − centre)² ≤ k²·(σ² + σ_calibration²). A peak with no σ fails it."""
    distance = (peaks.c.mz - bindparam("centre", type_=Double)) / sigmas
    noise, calibration = peaks.c.mz_sigma, func.coalesce(peaks.c.mz_calibration_sigma, 0.0)
    return distance * distance <= noise * noise + calibration * calibration
