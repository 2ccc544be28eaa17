"""`tofpeak api`: the application on uvicorn."""

import gc
import logging
import resource
import socket
from contextlib import suppress

import uvicorn

from tofpeak_api.app import create_app
from tofpeak_api.request_log import RequestLog
from tofpeak_store.errors import SetupError
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store

_OPEN_FILES = 65_536
_OBJECTS_OF_A_PAGE = 20_000  # they are freed with the request, so to collect sooner is wasted

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port."
        raise SetupError(message) from None
    # Connections inherit this. Without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run_api(settings: Settings, listener: socket.socket, *, access_log: bool = True) -> None:
    """Serve until SIGTERM, then give requests under way `drain_seconds` to finish."""
    app = create_app(Store(settings))

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.watcher.close()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        RequestLog(app, access_log=access_log),
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=round(settings.drain_seconds),
    )
    _allow_many_connections()
    gc.freeze()  # or each full collection walks all that is loaded, and stalls requests for 50 ms
    gc.set_threshold(_OBJECTS_OF_A_PAGE)
    log.info("The API listens on %s port %d", *listener.getsockname()[:2])
    Server(config).run([listener])


def _allow_many_connections() -> None:
    """Each waiting client is an open file, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):  # macOS may have a lower cap of its own
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
