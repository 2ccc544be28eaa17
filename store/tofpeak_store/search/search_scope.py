"""Which peak lists a search is confined to, in the form that is quickest to search by.

Left to itself, Postgres joins every peak of the window to its spectrum, which takes seconds when
all spectra have the peak and few pass the filter.
"""

import json
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ARRAY, BigInteger, ColumnElement, Select, any_, func, literal, select, true
from sqlalchemy.orm import Session

from tofpeak_store.search.filters import Conditions
from tofpeak_store.store import Project
from tofpeak_store.tables import PeakListRow, SpectrumRow, peak_list_labels

FEW_LISTS = 50  # reading this many lists whole costs a few milliseconds

# Up to here it is quicker to read all the lists of a label once than to look up each peak's.
_MOST_HASHED = 8000
_SAMPLE = 128
# If one list in 16 passes, a page is full after testing 1,600 peaks. That takes about as long as
# to name the lists that pass among 100,000.
_COMMON_SHARE = 1 / 16
_MOST_NAMED = 50_000


class LabelScope:
    """The lists that have one of these labels."""

    def __init__(self, session: Session, project: Project, choice: Collection[str]) -> None:
        index = peak_list_labels.c
        self._labelled = select(index.peak_list_number).where(
            index.project_id == project.id, index.label.in_(choice)
        )
        (first,) = self._labelled.limit(_MOST_HASHED).subquery().c
        summary = select(func.count(), func.min(first), func.max(first))
        self._count, self._lowest, self._highest = session.execute(summary).one()
        self.numbers = session.scalars(self._labelled).all() if self._count <= FEW_LISTS else None
        """Of the lists, if they are few."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        """A test for each row, written so that the database cannot turn it into a join."""
        if self._count < _MOST_HASHED:
            # A batch's lists lie together, and the index itself can test a range. The limit
            # assures Postgres that they fit in memory.
            in_range = number.between(self._lowest or 0, self._highest or 0)
            return in_range & (number + 0).in_(self._labelled.limit(2 * _MOST_HASHED)).is_(true())
        own = self._labelled.where(peak_list_labels.c.peak_list_number == number)
        return own.correlate_except(peak_list_labels).limit(1).scalar_subquery().is_not(None)


class SpectrumScope:
    """The latest lists of the spectra that meet any other conditions."""

    def __init__(self, session: Session, project: Project, of_spectra: Conditions) -> None:
        self._session = session
        self._of_spectra = [SpectrumRow.project_id == project.id, *of_spectra]
        self.numbers = None if self._is_common() else self._named()
        """Of the lists, unless they are too many to name."""

    def includes(self, number: ColumnElement[Any]) -> ColumnElement[bool]:
        """A test for each row, written so that the database cannot turn it into a join."""
        if self.numbers is None:
            return self._passing(number).scalar_subquery().is_not(None)
        if self._session.get_bind().dialect.name == "sqlite":
            named = func.json_each(json.dumps(self.numbers)).table_valued("value")
            return (number + 0).in_(select(named.c.value))
        return number + 0 == any_(literal(self.numbers, ARRAY(BigInteger)))

    def _passing(self, number: ColumnElement[Any]) -> Select[int]:
        return (
            select(PeakListRow.number)
            .join(SpectrumRow, SpectrumRow.peak_list_id == PeakListRow.id)
            .where(PeakListRow.number == number, *self._of_spectra)
            .correlate_except(PeakListRow, SpectrumRow)
        )

    def _is_common(self) -> bool:
        """Judged on lists that are spread evenly over all."""
        last = self._session.scalar(select(func.max(PeakListRow.number))) or 0
        if last < _SAMPLE:
            return False
        tried = PeakListRow.__table__.alias("tried").c.number
        sample = [last * place // _SAMPLE for place in range(1, _SAMPLE + 1)]
        passed = select(func.count(self._passing(tried).scalar_subquery())).where(tried.in_(sample))
        return self._session.scalars(passed).one() >= _COMMON_SHARE * _SAMPLE

    def _named(self) -> Sequence[int] | None:
        number = select(PeakListRow.number).where(PeakListRow.id == SpectrumRow.peak_list_id)
        query = select(number.scalar_subquery()).select_from(SpectrumRow).where(*self._of_spectra)
        numbers = self._session.connection().scalars(query.limit(_MOST_NAMED + 1)).all()
        return numbers if len(numbers) <= _MOST_NAMED else None
