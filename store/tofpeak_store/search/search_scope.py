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
from tofpeak_store.sql.statements import numbers_of
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peak_list_labels

_FEW_LISTS = 50  # reading this many lists whole costs a few milliseconds
# Up to here it is quicker to read all the lists of a label once than to look up each peak's.
_MOST_HASHED = 8000
_SAMPLE = 128
# If one list in 16 passes, a page is full after testing 1,600 peaks. That takes about as long as
# to name the lists that pass among 100,000.
_COMMON_SHARE = 1 / 16
_MOST_NAMED = 50_000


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
        if of_spectra and self._fewest() is None:
            self._parts.append(_Passing(session, project, of_spectra))
            self._of_spectra = []

    @property
    def is_narrow(self) -> bool:
        """Whether its lists are so few that it is quickest to read them whole."""
        return self._fewest() is not None

    @property
    def is_everything(self) -> bool:
        return not self._parts

    def conditions(self, number: ColumnElement[Any]) -> Conditions:
        """On a list's number. Those of a narrow scope need the list's spectrum in the query."""
        if (fewest := self._fewest()) is None:
            return [part.includes(number) for part in self._parts]
        others = [part.includes(number) for part in self._parts if part is not fewest]
        return [number.in_(fewest.numbers or ()), *others, *self._of_spectra]

    def _fewest(self) -> "_Labelled | _Passing | None":
        known = (part for part in self._parts if part.numbers is not None)
        return next((part for part in known if len(part.numbers or ()) <= _FEW_LISTS), None)


class _Labelled:
    """The lists that have one of these labels."""

    def __init__(self, session: Session, project: Project, choice: Collection[str]) -> None:
        index = peak_list_labels.c
        self._labelled = select(index.peak_list_number).where(
            index.project_id == project.id, index.label.in_(choice)
        )
        (first,) = self._labelled.limit(_MOST_HASHED).subquery().c
        summary = select(func.count(), func.min(first), func.max(first))
        self._count, self._lowest, self._highest = session.execute(summary).one()
        self.numbers = session.scalars(self._labelled).all() if self._count <= _FEW_LISTS else None
        """Of the lists, if they are few."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        if self._count < _MOST_HASHED:
            # The limit assures Postgres that they fit in memory.
            numbers = self._labelled.limit(2 * _MOST_HASHED)
            return _is_among(number, numbers, self._lowest or 0, self._highest or 0)
        own = self._labelled.where(peak_list_labels.c.peak_list_number == number)
        return _is_found(own.correlate_except(peak_list_labels))


class _Passing:
    """The current lists of the spectra that meet any other conditions."""

    def __init__(self, session: Session, project: Project, of_spectra: Conditions) -> None:
        self._passing = select(SpectrumRow.peak_list_number).where(
            SpectrumRow.project_id == project.id, *of_spectra
        )
        self.numbers = None if self._are_common(session) else self._named(session)
        """Of the lists, unless they are too many to name."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        if (numbers := self.numbers) is not None:
            ends = min(numbers, default=0), max(numbers, default=0)
            return _is_among(number, numbers_of(numbers), *ends)
        own = self._passing.where(SpectrumRow.peak_list_number == number)
        return _is_found(own.correlate_except(SpectrumRow))

    def _are_common(self, session: Session) -> bool:
        """Judged on lists that are spread evenly over all."""
        last = session.scalar(select(func.max(PeakListRow.number))) or 0
        if last < _SAMPLE:
            return False
        tried = numbers_of([last * place // _SAMPLE for place in range(1, _SAMPLE + 1)]).subquery()
        own = self._passing.where(SpectrumRow.peak_list_number == tried.c[0])
        passed = select(func.count(own.correlate(tried).scalar_subquery())).select_from(tried)
        return session.scalars(passed).one() >= _COMMON_SHARE * _SAMPLE

    def _named(self, session: Session) -> Sequence[int] | None:
        (number,) = self._passing.limit(_MOST_NAMED + 1).subquery().c
        numbers = session.scalars(select(JsonArray(number))).one() or []
        return numbers if len(numbers) <= _MOST_NAMED else None


def _is_among(
    number: ColumnElement[Any], numbers: Select[Any], lowest: int, highest: int
) -> ColumnElement[bool]:
    """A batch's lists lie together, and an index itself can test a range.

    The rest is a test for each row, written so that the database cannot turn it into a join.
    """
    return number.between(lowest, highest) & (number + 0).in_(numbers).is_(true())


def _is_found(query: Select[Any]) -> ColumnElement[bool]:
    return query.limit(1).scalar_subquery().is_not(None)
