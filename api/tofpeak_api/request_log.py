"""Give each request an id, which its reply and everything logged about it carry."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tofpeak_store import logs

_PLAIN_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")
_LOGGED_PATH_LENGTH = 200

log = logging.getLogger(__name__)


class RequestLog:
    """Wraps the whole application, so that even a 500 and its traceback have the id."""

    def __init__(self, app: ASGIApp, *, access_log: bool) -> None:
        self._app, self._access_log = app, access_log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _PLAIN_ID.fullmatch(given) else secrets.token_hex(12)
        started, status = time.monotonic(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        with logs.context(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception:
                log.exception("The request failed")
            finally:
                self._log_answer(scope, status, time.monotonic() - started)
        return None

    def _log_answer(self, scope: Scope, status: int | None, seconds: float) -> None:
        """The query is left out: it may hold a sample's metadata."""
        method, path = scope["method"], scope["path"][:_LOGGED_PATH_LENGTH]
        level = logging.INFO if self._access_log and path not in _PROBES else logging.DEBUG
        logs.add_to_context(method=method, path=path, status=status, seconds=round(seconds, 4))
        log.log(level, "%s %r %s", method, path, status)
