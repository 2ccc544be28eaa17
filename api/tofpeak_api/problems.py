"""Every error as an RFC 9457 problem document that names the cause and the remedy."""

import errno
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak_store import database
from tofpeak_store.errors import ConflictError, GoneError, NotFoundError
from tofpeak_store.plain_data import plain_text

MEDIA_TYPE = "application/problem+json"

_RETRY = {"Retry-After": "5"}
_MOST_FAULTS = 10
_STATUSES = {GoneError: 410, NotFoundError: 404, ConflictError: 409, InputError: 422}
_REMEDIES = {
    "Not Found": "No route has this path. The routes are listed at /docs.",
    "Method Not Allowed": "This path does not take this method. The routes are listed at /docs.",
}

log = logging.getLogger(__name__)


class Problem(Record):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """The cause and the remedy."""
    job_id: str | None = Field(None, exclude_if=lambda value: value is None)
    """The job that found the input at fault."""


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, job_id: str | None = None
) -> Response:
    title = "Unprocessable Content" if status == 422 else HTTPStatus(status).phrase
    body = Problem(title=title, status=status, detail=plain_text(detail), job_id=job_id)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def describe_faults(faults: Iterable[Mapping[str, Any]], subject: str = "") -> str:
    """Pydantic's findings as sentences. They never echo the value, which may be huge or NaN."""
    sentences = []
    for fault in list(faults)[:_MOST_FAULTS]:
        place = ".".join(str(step)[:80] for step in (subject, *fault["loc"]) if step != "")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            message = "no such name is known; /docs lists those that are"
        sentences.append(f"{place or 'The body'}: {message[:400]}.")
    return " ".join(sentences)


@contextmanager
def naming_inputs() -> Iterator[None]:
    """An unknown id in a body or a query is 422: the route exists, so it is not 404."""
    try:
        yield
    except NotFoundError as error:
        raise InputError(str(error)) from None


def install(app: FastAPI) -> None:
    expected = (HTTPException, RequestValidationError, ClientDisconnect, OSError, *_STATUSES)
    for kind in (*expected, *database.OUTAGES, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, _REMEDIES.get(error.detail, error.detail), error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, describe_faults(error.errors()))
    if isinstance(error, ClientDisconnect):
        return problem(400, "The connection closed before the body ended. Send it again.")
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    if isinstance(error, (OSError, *database.OUTAGES)):
        return _outage(error)
    return problem(500, "tofpeak itself failed. The server's log has the cause.")


def _outage(error: Exception) -> Response:
    log.error("A request met an outage: %s", error)
    part = "Storage" if isinstance(error, OSError) else "The database"
    if database.is_full(error) or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return problem(507, f"{part} is full. Keep the file and send it again later.", _RETRY)
    return problem(503, f"{part} is not available. Send the request again later.", _RETRY)
