"""Ids that sort by age, so that one index serves look-ups, paging and queue order."""

import secrets
import threading
import time
from datetime import UTC, datetime, timedelta

_EPOCH = datetime.fromtimestamp(0, UTC)
_MICROSECOND = timedelta(microseconds=1)

_lock = threading.Lock()
_last_microsecond = 0


def new_id(kind: str) -> str:
    """The kind, then the time and 40 random bits in hex. One process's ids always rise."""
    global _last_microsecond
    with _lock:
        _last_microsecond = max(time.time_ns() // 1000, _last_microsecond + 1)
        return f"{kind}_{_last_microsecond:014x}{secrets.token_hex(5)}"


def kind_of(id_: str) -> str:
    return id_.rpartition("_")[0]


def with_kind(id_: str, kind: str) -> str:
    return f"{kind}_{id_.rpartition('_')[2]}"


def time_of(id_: str) -> datetime:
    return _EPOCH + int(id_.rpartition("_")[2][:14], 16) * _MICROSECOND


def first_id_at(kind: str, moment: datetime) -> str:
    """A text that sorts after the ids made before this moment, and before all others."""
    microsecond = min(max((moment - _EPOCH) // _MICROSECOND, 0), 16**14 - 1)
    return f"{kind}_{microsecond:014x}"
