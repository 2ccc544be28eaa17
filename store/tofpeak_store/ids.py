"""Ids that sort by age, so that one index serves look-ups, paging and queue order."""

import secrets
import threading
import time

_lock = threading.Lock()
_last_microsecond = 0


def new_id(kind: str) -> str:
    """The kind, then the time and 40 random bits in hex. One process's ids always rise."""
    global _last_microsecond
    with _lock:
        _last_microsecond = max(time.time_ns() // 1000, _last_microsecond + 1)
        return f"{kind}_{_last_microsecond:014x}{secrets.token_hex(5)}"
