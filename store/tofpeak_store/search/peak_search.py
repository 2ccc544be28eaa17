"""Find peaks by m/z in the latest peak lists of a project's spectra."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Double,
    FromClause,
    RowMapping,
    Select,
    bindparam,
    func,
    select,
    tuple_,
)
from sqlalchemy.orm import Session

from tofpeak.types.peak_list import PeakList
from tofpeak_store.search.filters import Conditions
from tofpeak_store.search.search_scope import Scope
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peaks

_ORDER = ("mz", "peak_list_number", "position")
_FEW_LISTS = 20  # reading this many lists whole costs a few milliseconds
_ROW_COST = 3  # to read a row, in entries of an index
_INDEXED = peaks.alias("indexed")
# An index cannot know each peak's own error bar. So peaks are indexed by the first of these limits,
# in m/z, that their sigma is within, and each class is searched as far as its limit can reach.
# The classes are stored: a change here needs a migration.
_CLASS_LIMITS = (0.0002, 0.002, 0.02, 0.2, 2.0, math.inf)

PEAKS_WITH_ORIGIN = select(
    peaks,
    SpectrumRow.id.label("spectrum_id"),
    SpectrumRow.name.label("spectrum_name"),
    SpectrumRow.peak_list_id,
).join_from(peaks, SpectrumRow, SpectrumRow.peak_list_number == peaks.c.peak_list_number)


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


class _Plan(NamedTuple):
    query: Select[*tuple[Any, ...]]
    order: Sequence[ColumnElement[Any]]
    classes: Sequence[int | None]
    """Those to run the query for, widest first. None stands for all at once."""


@dataclass(frozen=True)
class PeakSearch:
    windows: Sequence[Window]
    sigmas: float | None
    """Keep a peak only within this many of its own standard deviations of the window's m/z."""
    of_peaks: Conditions
    of_spectra: Conditions
    label_choices: Collection[Collection[str]] = ()
    """As in a `Filter`. They are quicker here than among the conditions on spectra."""

    def run(self, project: Project, after: Place | None, limit: int) -> list[Found]:
        """Peaks window by window, and in each by m/z."""
        found: list[Found] = []
        with project.store.database.reading() as session:
            scope = Scope(session, project, self.label_choices, self.of_spectra)
            query, order, classes = self._plan(session, project, scope, limit)
            query = query.order_by(*order).limit(limit)
            for number in range(after.window if after else 0, len(self.windows)):
                start = after if after and after.window == number else None
                rest = query.where(tuple_(*order) > start[1:]) if start else query
                for sigma_class in classes:
                    end = found[-1][0].mz if len(found) == limit else math.inf
                    bounds = self._bounds(self.windows[number], sigma_class, start, end)
                    rows = session.execute(rest, bounds).mappings()
                    found += [(Place(number, *(row[c] for c in _ORDER)), row) for row in rows]
                    found = sorted(found, key=lambda pair: pair[0])[:limit]
                if len(found) == limit:
                    break
        return found

    def _bounds(
        self, window: Window, sigma_class: int | None, start: Place | None, end: float
    ) -> dict[str, float | None]:
        reach = window.reach
        if self.sigmas is not None and sigma_class is not None:
            reach = min(reach, self.sigmas * _CLASS_LIMITS[sigma_class])
        low = max(window.mz - reach, start.mz if start else -math.inf)
        high = min(window.mz + reach, end)
        return {"low": low, "high": high, "centre": window.mz, "class": sigma_class}

    def _plan(self, session: Session, project: Project, scope: Scope, limit: int) -> _Plan:
        query = PEAKS_WITH_ORIGIN.where(*self.of_peaks)
        if self.sigmas is not None:
            query = query.where(_within(self.sigmas))
        if scope.few is not None and self._is_quicker_whole(session, scope.few, limit):
            query = query.where(*scope.lookups(peaks.c.peak_list_number), _in_window(peaks))
            return _Plan(query, [peaks.c[name] for name in _ORDER], [None])
        # Under a second name the index is read alone, and a row only once it is in the scope.
        index = peaks if scope.is_everything else _INDEXED
        query = query.where(index.c.project_id == project.id, _in_window(index))
        if not scope.is_everything:
            same_peak = [index.c[key.name] == key for key in peaks.primary_key]
            query = query.where(*scope.tests(index.c.peak_list_number), *same_peak)
        order = [index.c[name] for name in _ORDER]
        if self.sigmas is None:
            return _Plan(query, order, [None])
        query = query.where(index.c.sigma_class == bindparam("class"))
        return _Plan(query, order, range(len(_CLASS_LIMITS))[::-1])

    def _is_quicker_whole(self, session: Session, lists: Sequence[int], limit: int) -> bool:
        """Whether these lists cost less than what the index may have before a page is full."""
        if len(lists) <= _FEW_LISTS:
            return True
        last = select(func.max(peaks.c.position)).where(peaks.c.peak_list_number == lists[0])
        sizes = last.scalar_subquery(), select(func.max(PeakListRow.number)).scalar_subquery()
        each, stored = session.execute(select(*sizes)).one()
        passed_over = (stored or 0) * min(1, limit / len(lists))
        return bool(_ROW_COST * len(self.windows) * len(lists) * (each or 0) < passed_over)


def _in_window(table: FromClause) -> ColumnElement[bool]:
    return table.c.mz.between(bindparam("low"), bindparam("high"))


def _within(sigmas: float) -> ColumnElement[bool]:
    """(m − centre)² ≤ k²·(σ² + σ_calibration²). A peak with no σ fails it."""
    distance = (peaks.c.mz - bindparam("centre", type_=Double)) / sigmas
    noise, calibration = peaks.c.mz_sigma, func.coalesce(peaks.c.mz_calibration_sigma, 0.0)
    return distance * distance <= noise * noise + calibration * calibration
