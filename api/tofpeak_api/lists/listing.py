"""Stored results as replies: one, or a page of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

from fastapi import Depends, Query, Request
from pydantic import BaseModel
from sqlalchemy import ColumnElement

from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.collections import RESULTS
from tofpeak_api.lists.filtering import ResultFilters
from tofpeak_api.outgoing.replies import Page, PageQuery, result_fields
from tofpeak_store.records.results import SUMMARIES
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow

Shape = TypeVar("Shape", bound=BaseModel)


class ResultQuery(ResultFilters, PageQuery):
    pass


@dataclass(frozen=True)
class Lister:
    """A request for a list of results."""

    request: Request
    project: Project
    query: ResultQuery

    def rows(self, kind: str, *more: ColumnElement[bool]) -> tuple[Sequence[ResultRow], str | None]:
        """Those that have a `summary` come without their `report`."""
        large = [ResultRow.report] if kind in SUMMARIES else []
        large += [ResultRow.settings] if kind == "peak_list" else []
        return RESULTS[kind].page(self.request, self.project, self.query, *more, without=large)

    def page(self, shape: type[Shape], kind: str) -> Page[Shape]:
        rows, cursor = self.rows(kind)
        return Page(items=[reply_of(shape, row) for row in rows], next=cursor)


async def _lister(
    request: Request, project: Readable, query: Annotated[ResultQuery, Query()]
) -> Lister:
    return Lister(request, project, query)


Listing: TypeAlias = Annotated[Lister, Depends(_lister)]


def reply_of(shape: type[Shape], row: ResultRow, **more: Any) -> Shape:
    """Fill a reply with those of a result's fields that it declares."""
    fields = result_fields(row) | more
    return shape.model_validate({n: fields[n] for n in shape.model_fields if n in fields})
