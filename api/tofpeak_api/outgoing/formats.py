"""Answer in the format asked for: tables as JSON, CSV or mzTab."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeAlias

from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from tofpeak.types.base import Record
from tofpeak_api.outgoing.downloads import attachment
from tofpeak_api.outgoing.replies import Reply

_CSV, _MZTAB = "text/csv", "text/plain"
_TEXT = {"schema": {"type": "string"}}
_VARY = {"Vary": "Accept"}

Format: TypeAlias = Annotated[
    Literal["json", "csv"] | None, Query(description="Or send `Accept: text/csv`.")
]
"""For a route that has no other parameter in its query."""


class TableFormat(Record):
    format: Literal["json", "csv"] | None = None
    """Or send `Accept: text/csv`."""

    def wants_csv(self, request: Request) -> bool:
        return wants_csv(request, self.format)


OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: _TEXT}}}
"""The `responses` of a route that may answer with `send_csv`."""
OR_CSV_OR_MZTAB: dict[int | str, dict[str, Any]] = {200: {"content": {_CSV: _TEXT, _MZTAB: _TEXT}}}


def wants_csv(request: Request, named: str | None) -> bool:
    return named == "csv" if named else _accepts(request, _CSV)


def send_json(reply: Reply) -> Response:
    return Response(reply.model_dump_json(), 200, _VARY, "application/json")


def send_csv(lines: Iterable[str], name: str) -> Response:
    headers = _VARY | {"Content-Disposition": attachment(f"{name}.csv")}
    return StreamingResponse(lines, 200, headers, _CSV)


def send_mztab(lines: Iterable[str], name: str) -> Response:
    headers = _VARY | {"Content-Disposition": attachment(f"{name}.mztab")}
    return StreamingResponse(lines, 200, headers, _MZTAB)


def _accepts(request: Request, media_type: str) -> bool:
    return request.headers.get("accept", "").startswith(media_type)
