"""The cores and memory that this process may use, which in a container are not the host's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, math.ceil(min([cores, *_cpu_quotas()])))


def usable_memory() -> int:
    """In bytes."""
    limits = (
        numbers[0]
        for folder in _own_groups("memory")
        if (numbers := _numbers(folder, "memory.max", "memory.limit_in_bytes"))
    )
    return min([int(psutil.virtual_memory().total), *limits])


def _cpu_quotas() -> Iterator[float]:
    for folder in _own_groups("cpu"):
        match _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                yield quota / period


def _own_groups(controller: str) -> Iterator[Path]:
    """The process's control groups, of version 1 or 2, and those above them, whose limits hold too.

    A container may see its own group as the root, whatever path its membership gives.
    """
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                yield from (_GROUPS / controllers / each for each in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in the files that exist. No limit is written as `max` or -1, and so gives no number."""
    words: list[str] = []
    for name in names:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdecimal()]
