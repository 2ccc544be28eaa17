"""Logs: a line for each event, with the ids of its request and job, and never a secret."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from tofpeak_store.settings import Settings

# Some of these also log signed headers or whole URLs, below the level of a warning.
_CHATTY = (
    *("aiobotocore", "alembic", "asyncio", "botocore", "celery", "fsspec", "httpcore", "httpx"),
    *("kombu", "numba", "python_multipart", "s3fs", "urllib3", "uvicorn.error"),
)
_SECRET_SHAPES = (
    r"(?<=://)[^\s/]+(?=@)",  # the user and password of a URL
    r"(?<=password=)[^\s&]+",
    r"(?<=[Bb]earer )[\w.~+/=-]+",
    r"tp_[0-9a-f]{48}",
    r"whsec_[\w+/=]+",
)

_context: ContextVar[dict[str, Any] | None] = ContextVar("log_context", default=None)


def set_up(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler])
    logging.captureWarnings(True)
    for name in _CHATTY:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


@contextmanager
def context(**fields: Any) -> Iterator[None]:
    """Give these fields to every line that is logged within the block."""
    token = _context.set((_context.get() or {}) | fields)
    try:
        yield
    finally:
        _context.reset(token)


def add_to_context(**fields: Any) -> None:
    """Add fields for the rest of the enclosing `context`, if there is one."""
    if (current := _context.get()) is not None:
        current.update(fields)


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        given = (settings.api_key, settings.s3_secret_key)
        known = [re.escape(secret.get_secret_value()) for secret in given if secret]
        self._secrets = re.compile("|".join([*known, *_SECRET_SHAPES]))
        self._as_json = settings.log_format == "json"

    def format(self, record: logging.LogRecord) -> str:
        message = self._masked(super().format(record))
        if not self._as_json:
            return f"{self.formatTime(record)} {record.levelname} {message}"
        moment = datetime.fromtimestamp(record.created, UTC)
        line = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": message,
        }
        fields = {name: self._masked(value) for name, value in (_context.get() or {}).items()}
        return json.dumps(line | fields)

    def _masked(self, value: Any) -> Any:
        return self._secrets.sub("***", value) if isinstance(value, str) else value
