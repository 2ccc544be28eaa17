"""Compiling leaves a gigabyte behind, which each process forked later would count as its own."""

import logging
from collections.abc import Callable

from tofpeak.numerics.compiling import when_compiling
from tofpeak_worker.supervisor import Child, run_once

log = logging.getLogger(__name__)


class _NotCachedError(Exception):
    pass


def compile_apart(warm_up: Callable[[], object]) -> None:
    """Run `warm_up`; if it needs the compiler, first in a child, which fills the cache."""
    try:
        with when_compiling(_give_up):
            warm_up()
    except _NotCachedError:
        if status := run_once(Child("compiler", warm_up)):
            log.warning(
                "The compiler ended with status %s, so the worker compiles in its own process. "
                "That takes a gigabyte of memory until it is restarted.",
                status,
            )
        warm_up()


def _give_up() -> None:
    raise _NotCachedError
