"""The web page: static files, which call the same API as any other client."""

import gzip
import hashlib
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[1] / "page"
# Named here because the system's own table differs from one machine to the next.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Plotly styles its drawings inline, and draws maps as data and blob URLs. Neither can run a script
# or reach another host.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-cache",
    "Referrer-Policy": "no-referrer",
    "Vary": "Accept-Encoding",
    "X-Content-Type-Options": "nosniff",
}


@router.get("/")
def read_page(request: Request) -> Response:
    return _send(request, _FOLDER / "index.html")


@router.get("/page/{name:path}")
def read_page_file(request: Request, name: str) -> Response:
    if name not in _files():
        raise HTTPException(404, "The web page has no such file. It starts at /.")
    return _send(request, _files()[name])


@cache
def _files() -> dict[str, Path]:
    own = (path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES)
    plotly = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    files = {path.relative_to(_FOLDER).as_posix(): path for path in own}
    return files | {"plotly.min.js": Path(str(plotly))}


def _send(request: Request, path: Path) -> Response:
    packed, tag = _packed(path, path.stat().st_mtime_ns)
    headers, media_type = _HEADERS | {"ETag": tag}, _MEDIA_TYPES[path.suffix]
    if request.headers.get("if-none-match") == tag:
        return Response(None, 304, headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(path.read_bytes(), 200, headers, media_type)


@cache
def _packed(path: Path, _changed_at: int) -> tuple[bytes, str]:
    content = path.read_bytes()
    return gzip.compress(content, 4), f'W/"{hashlib.sha256(content).hexdigest()}"'
