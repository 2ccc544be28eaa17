"""Find peaks by m/z in the latest peak lists of a project's spectra."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from sqlalchemy import ColumnElement, Double, RowMapping, Select, bindparam, func, select, tuple_

from tofpeak.types.peak_list import PeakList
from tofpeak_store.filters import Conditions
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peaks

_ORDER = (peaks.c.mz, peaks.c.peak_list_number, peaks.c.position)
_FEW_LISTS = 50  # reading this many lists whole costs a few milliseconds
# An index cannot know each peak's own error bar. So peaks are indexed by the first of these limits,
# in m/z, that their sigma is within, and each class is searched as far as its limit can reach.
# The classes are stored: a change here needs a migration.
_CLASS_LIMITS = (0.0002, 0.002, 0.02, 0.2, 2.0, math.inf)


def sigma_classes(found: PeakList) -> list[int | None]:
    sigma = np.hypot(found.mz_sigma, np.nan_to_num(found.mz_calibration_sigma))
    classes = np.searchsorted(_CLASS_LIMITS, sigma).tolist()
    return [c if known else None for c, known in zip(classes, np.isfinite(sigma), strict=True)]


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


Found: TypeAlias = tuple[Place, RowMapping]


@dataclass(frozen=True)
class PeakSearch:
    windows: Sequence[Window]
    sigmas: float | None
    """Keep a peak only within this many of its own standard deviations of the window's m/z."""
    of_peaks: Conditions
    of_spectra: Conditions

    def run(self, project: Project, after: Place | None, limit: int) -> list[Found]:
        """Peaks window by window, and in each by m/z."""
        query, classes = self._plan(project)
        query = query.order_by(*_ORDER).limit(limit)
        found: list[Found] = []
        with project.store.database.reading() as session:
            for number in range(after.window if after else 0, len(self.windows)):
                start = after if after and after.window == number else None
                rest = query.where(tuple_(*_ORDER) > start[1:]) if start else query
                for sigma_class in classes:
                    bounds = self._bounds(self.windows[number], sigma_class, start)
                    rows = session.execute(rest, bounds).mappings()
                    found += [(Place(number, *(row[c] for c in _ORDER)), row) for row in rows]
                if len(found) >= limit:
                    break
        return sorted(found, key=lambda pair: pair[0])[:limit]

    def _bounds(
        self, window: Window, sigma_class: int | None, start: Place | None
    ) -> dict[str, float | None]:
        reach = window.reach
        if self.sigmas is not None and sigma_class is not None:
            reach = min(reach, self.sigmas * _CLASS_LIMITS[sigma_class])
        low = max(window.mz - reach, start.mz if start else -math.inf)
        return {"low": low, "high": window.mz + reach, "centre": window.mz, "class": sigma_class}

    def _plan(self, project: Project) -> tuple[Select[*tuple[Any, ...]], Sequence[int | None]]:
        """The query, and the classes to run it for. None stands for all at once."""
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
            return query.where(peaks.c.peak_list_number.in_(numbers)), [None]
        query = query.where(peaks.c.project_id == project.id, *self.of_spectra)
        if self.sigmas is None:
            return query, [None]
        return query.where(peaks.c.sigma_class == bindparam("class")), range(len(_CLASS_LIMITS))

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
