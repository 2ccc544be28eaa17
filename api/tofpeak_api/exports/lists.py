"""A list that JSON gives in pages, as one CSV file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from fastapi import Request, Response

from tofpeak_api.outgoing.formats import send_csv
from tofpeak_api.outgoing.replies import PageQuery

Item = TypeVar("Item")

_BATCH = 1000


@dataclass
class Pages(Generic[Item]):
    """All pages from the query's cursor on, or only one if the request sets a `limit`.

    The first is read at once, so that a fault of the query is answered as an error.
    """

    request: Request
    query: PageQuery
    read: Callable[[str | None, int], tuple[Sequence[Item], str | None]]

    def __post_init__(self) -> None:
        self._is_limited = "limit" in self.request.query_params
        size = self.query.limit if self._is_limited else _BATCH
        self._first, self._next = self.read(self.query.cursor, size)

    def __iter__(self) -> Iterator[Sequence[Item]]:
        yield self._first
        cursor = None if self._is_limited else self._next
        while cursor:
            items, cursor = self.read(cursor, _BATCH)
            yield items

    def send(self, lines: Iterable[str], name: str) -> Response:
        response = send_csv(lines, name)
        if self._is_limited and self._next:
            query = self.request.url.include_query_params(cursor=self._next).query
            response.headers["Link"] = f'<?{query}>; rel="next"'
        return response
