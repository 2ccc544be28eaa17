"""A path of the service, and the ways to call it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx

from tofpeak.types.errors import InputError
from tofpeak_cli.client.connection import Connection
from tofpeak_cli.client.replies import Reply
from tofpeak_cli.errors import ServiceError

Parsed = TypeVar("Parsed", bound=Reply)

_LARGEST_PAGE = 1000


@dataclass(frozen=True)
class Route:
    connection: Connection
    path: str

    def __truediv__(self, segment: str) -> Self:
        """A URL drops an empty or dotted segment, and would then name the whole collection."""
        if not isinstance(segment, str) or not segment.strip("."):
            raise InputError(f"Give an id, as text. This is {segment!r:.80}.")
        return replace(self, path=f"{self.path}/{quote(segment, safe='')}")

    def given(self, query: Mapping[str, Any]) -> Self:
        """With these query parameters. None leaves one out, and a mapping goes as JSON."""
        given = {
            name: json.dumps(dict(value)) if isinstance(value, Mapping) else value
            for name, value in query.items()
            if value is not None
        }
        if not given:
            return self
        return replace(self, path=str(httpx.URL(self.path).copy_merge_params(given)))

    def request(self, method: str, **arguments: Any) -> httpx.Response:
        return self.connection.request(method, self.path, **arguments)

    def call(self, kind: type[Parsed], method: str, **arguments: Any) -> Parsed:
        return parse(kind, self.request(method, **arguments))

    def read(self, kind: type[Parsed]) -> Parsed:
        return self.call(kind, "GET")

    def content(self) -> bytes:
        return self.request("GET").content

    def pages(self) -> Iterator[dict[str, Any]]:
        yield (page := self.read(Reply).model_dump())
        while page["items"] and page.get("next"):
            yield (page := self.given({"cursor": page["next"]}).read(Reply).model_dump())

    def items(self) -> Iterator[dict[str, Any]]:
        return (item for page in self.pages() for item in page["items"])

    def collect(self, kind: type[Parsed], limit: int | None) -> list[Parsed]:
        """The first `limit` items, or all."""
        size = _LARGEST_PAGE if limit is None else min(limit, _LARGEST_PAGE)
        if size < 1:
            raise InputError(f"limit is {limit}. Give 1 or more, or None for all.")
        return list(map(kind.model_validate, islice(self.given({"limit": size}).items(), limit)))


def parse(kind: type[Parsed], reply: httpx.Response) -> Parsed:
    try:
        return kind.model_validate_json(reply.content)
    except ValueError:
        message = f"The answer to {reply.url.path} is not tofpeak's JSON. Check the URL."
        raise ServiceError(message, reply.status_code) from None
