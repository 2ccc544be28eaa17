"""Which peak lists a search is confined to, in the form that is quickest to search by.

Left to itself, Postgres joins every peak of the window to its spectrum, which takes seconds when
all spectra have the peak and few pass the filter.
"""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Select, func, select, true
from sqlalchemy.orm import Session

from tofpeak_store.search.filters import Conditions
from tofpeak_store.sql.columns import JsonArray
from tofpeak_store.sql.statements import finds_any, numbers_of
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peak_list_labels

_FEW_LISTS = 500  # that can be looked up one by one in a few milliseconds
# Up to here it is quicker to read all the lists of a label once than to look up each peak's.
_MOST_HASHED = 8000
_MOST_NAMED = 25_000
_SAMPLE = 64  # lists, in the oldest quarter and again in the newest
# If one list in 16 passes, a page is full after testing 1,600 peaks. That takes about as long as
# to name the lists that pass among 100,000.
_COMMON_SHARE = 1 / 16


class Scope:
    """The current lists of the spectra that have a label of each choice and meet the conditions."""

    def __init__(
        self,
        session: Session,
        project: Project,
        label_choices: Collection[Collection[str]],
        of_spectra: Conditions,
    ) -> None:
        self._parts: list[_Labelled | _Passing] = [
            _Labelled(session, project, choice) for choice in label_choices
        ]
        self._of_spectra = of_spectra
        if of_spectra and self.few is None:
            self._parts.append(_Passing(session, project, of_spectra))
            self._of_spectra = []

    @property
    def is_everything(self) -> bool:
        return not self._parts

    @property
    def few(self) -> Sequence[int] | None:
        """The numbers of a few lists among which the scope lies, if there are such."""
        named = (part.numbers for part in self._parts if part.numbers is not None)
        return min((each for each in named if len(each) <= _FEW_LISTS), key=len, default=None)

    def tests(self, number: ColumnElement[Any]) -> Conditions:
        """On a list's number, in a query that is joined to the list's spectrum."""
        return [*(part.includes(number) for part in self._parts), *self._of_spectra]

    def lookups(self, number: ColumnElement[Any]) -> Conditions:
        """The same, led by the `few` if there are such, for an index that has the number."""
        if (few := self.few) is None:
            return self.tests(number)
        others = (part.includes(number) for part in self._parts if part.numbers is not few)
        return [number.in_(few), *others, *self._of_spectra]


class _Labelled:
    """The lists that have one of these labels."""

    def __init__(self, session: Session, project: Project, choice: Collection[str]) -> None:
        index = peak_list_labels.c
        self._labelled = select(index.peak_list_number).where(
            index.project_id == project.id, index.label.in_(choice)
        )
        counting = select(func.count()).select_from(self._labelled.limit(_MOST_HASHED).subquery())
        first, last = (
            self._labelled.with_only_columns(end(index.peak_list_number)).scalar_subquery()
            for end in (func.min, func.max)
        )
        summary = select(counting.scalar_subquery(), first, last)
        self._count, lowest, highest = session.execute(summary).one()
        self._ends = lowest or 0, highest or 0
        self.numbers = _numbers(session, self._labelled) if self._count <= _FEW_LISTS else None
        """Of the lists, if they are few."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        """A batch's lists lie together, and an index itself can test a range."""
        if self._count < _MOST_HASHED:
            # The limit assures Postgres that they fit in memory.
            test = _is_among(number, self._labelled.limit(2 * _MOST_HASHED))
        else:
            own = self._labelled.where(peak_list_labels.c.peak_list_number == number)
            test = finds_any(own.correlate_except(peak_list_labels))
        return number.between(*self._ends) & test


class _Passing:
    """The current lists of the spectra that meet any other conditions."""

    def __init__(self, session: Session, project: Project, of_spectra: Conditions) -> None:
        self._passing = select(SpectrumRow.peak_list_number).where(
            SpectrumRow.project_id == project.id, *of_spectra
        )
        self.numbers = None if self._are_common(session) else self._named(session)
        """Of the lists, unless they are too many to name."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        if (numbers := self.numbers) is None:
            return self._passes(number)
        lowest, highest = min(numbers, default=0), max(numbers, default=0)
        lie_together = 2 * len(numbers) > highest - lowest
        test = self._passes(number) if lie_together else _is_among(number, numbers_of(numbers))
        return number.between(lowest, highest) & test

    def _passes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        own = self._passing.where(SpectrumRow.peak_list_number == number)
        return finds_any(own.correlate_except(SpectrumRow))

    def _are_common(self, session: Session) -> bool:
        """Both among old lists and among new ones."""
        last = session.scalar(select(func.max(PeakListRow.number))) or 0
        if last < _SAMPLE:
            return False
        old = [1 + last * place // (4 * _SAMPLE) for place in range(_SAMPLE)]
        (tried,) = numbers_of([*old, *(last + 1 - number for number in old)]).subquery().c
        passed = _numbers(session, select(tried).where(self._passes(tried)))
        new = sum(2 * number > last for number in passed)
        return min(new, len(passed) - new) >= _COMMON_SHARE * _SAMPLE

    def _named(self, session: Session) -> Sequence[int] | None:
        numbers = _numbers(session, self._passing.limit(_MOST_NAMED + 1))
        return numbers if len(numbers) <= _MOST_NAMED else None


def _numbers(session: Session, query: Select[Any]) -> list[int]:
    return session.scalars(select(JsonArray(*query.subquery().c))).one() or []


def _is_among(number: ColumnElement[Any], numbers: Select[Any]) -> ColumnElement[bool]:
    """A test for each row, written so that the database cannot turn it into a join."""
    return (number + 0).in_(numbers).is_(true())
