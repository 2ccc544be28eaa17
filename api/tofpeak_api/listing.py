"""Stored results as replies: one, or a page of them."""

from typing import Annotated, Any, TypeAlias, TypeVar

from fastapi import Query
from pydantic import BaseModel, Field

from tofpeak_api.replies import Page, PageQuery, result_fields
from tofpeak_store.records.results import made_from
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow

Shape = TypeVar("Shape", bound=BaseModel)


class ResultQuery(PageQuery):
    input: str | None = Field(None, max_length=80)
    """Only results that were made directly from what has this id."""


Listing: TypeAlias = Annotated[ResultQuery, Query()]


def reply_of(shape: type[Shape], row: ResultRow, **more: Any) -> Shape:
    """Fill a reply with those of a result's fields that it declares."""
    fields = result_fields(row) | more
    return shape.model_validate({n: fields[n] for n in shape.model_fields if n in fields})


def page_of(shape: type[Shape], project: Project, kind: str, query: ResultQuery) -> Page[Shape]:
    conditions = [ResultRow.kind == kind, *([made_from(query.input)] if query.input else [])]
    rows, cursor = project.page(ResultRow, *conditions, cursor=query.cursor, limit=query.limit)
    return Page(items=[reply_of(shape, row) for row in rows], next=cursor)
