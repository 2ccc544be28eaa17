"""`ROUTE/export`, for each route that answers both in JSON and with a file.

A generated client parses all replies of a route in one way, so files need routes of their own.
"""

import re
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

ENDING = "/export"

_USUAL_FORMATS = {"text/csv": "csv", "image/png": "png"}


def usual_format(media_types: Iterable[str]) -> str:
    return next(_USUAL_FORMATS[each] for each in media_types if each in _USUAL_FORMATS)


class _Export(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        usual = f"format={usual_format(_files_of(self))}&".encode()

        async def export(request: Request) -> Response:
            # Of a parameter that is given twice, the last counts.
            scope = {**request.scope, "query_string": usual + request.scope["query_string"]}
            return await handle(Request(scope, request.receive))

        return export


def router_for(routers: Iterable[APIRouter]) -> APIRouter:
    """Include it before them, or `/predictions/export` is taken for an id."""
    exports = APIRouter(route_class=_Export)
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, APIRoute) and route.response_model and _files_of(route):
            exports.add_api_route(
                route.path + ENDING,
                route.endpoint,
                name=re.sub("^[a-z]+", "export", route.name),
                description=f"As a file: {route.description}",
                tags=route.tags,
                dependencies=route.dependencies,
                response_model=None,
                response_class=Response,
                responses=route.responses,
            )
    return exports


def _files_of(route: APIRoute) -> list[str]:
    return list(route.responses.get(200, {}).get("content", ()))
