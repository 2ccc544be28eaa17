"""Let SQLite's writers take turns, each up to the end of the checkpoint that follows its commit.

SQLite's own lock ends before that checkpoint. Up to version 3.51.2, another connection's write at
that instant can lose committed pages (the "WAL-reset bug"), and most Pythons link such a version.
"""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import exc

_POLL_SECONDS = (0.0005, 0.02)


@contextmanager
def turn_to_write(file: Path, seconds: float) -> Iterator[None]:
    """The lock is on the folder: closing the file itself would drop SQLite's locks on it."""
    try:
        folder = os.open(file.parent, os.O_RDONLY)
    except OSError as error:
        raise _unavailable(f"cannot open {file.parent}: {error.strerror}") from error
    try:
        _lock(folder, seconds)
        yield
    finally:
        os.close(folder)


def _lock(descriptor: int, seconds: float) -> None:
    started, (shortest, longest) = time.monotonic(), _POLL_SECONDS
    while (waited := time.monotonic() - started) < seconds:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(min(shortest + waited / 10, longest))
    raise _unavailable(f"another process has been writing for {seconds:g} s")


def _unavailable(reason: str) -> exc.OperationalError:
    return exc.OperationalError(None, None, sqlite3.OperationalError(reason))
