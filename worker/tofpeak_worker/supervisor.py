"""Keep forked children alive, stop them in order, and leave none behind."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_POLL_SECONDS = 0.1
_RESTART_SECONDS = 2  # the least time between two starts of one child
_PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)


@dataclass
class Child:
    name: str
    run: Callable[[], object]
    grace_seconds: float = 2
    """How long it has between SIGTERM and SIGKILL."""
    restart: bool = True
    process: BaseProcess | None = None
    started: float = float("-inf")

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.is_alive()

    def send(self, number: signal.Signals) -> None:
        if self.process and self.process.pid and self.alive:
            os.kill(self.process.pid, number)


class Supervisor:
    """Runs in a process with one thread, which makes forking safe.

    Children of one stage are stopped together, and later stages first.
    """

    def __init__(
        self, *stages: Sequence[Child], before_fork: Callable[[], None] = lambda: None
    ) -> None:
        self._stages, self._before_fork = stages, before_fork
        self._stop_requests = 0

    def run(self, tick: Callable[[], None] = lambda: None) -> None:
        """Supervise until a signal asks to stop. A second signal cuts the grace short."""
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)
        try:
            while not self._stop_requests:
                for stage in self._stages:
                    for child in stage:
                        self._keep_alive(child)
                tick()
                time.sleep(_POLL_SECONDS)
        finally:
            for stage in reversed(self._stages):
                self._stop(stage)

    def _request_stop(self, *_: object) -> None:
        self._stop_requests += 1

    def _keep_alive(self, child: Child) -> None:
        if child.alive or time.monotonic() < child.started + _RESTART_SECONDS:
            return
        if child.process is not None:
            if not child.restart:
                return
            log.warning("%s ended with status %s; restarting", child.name, child.process.exitcode)
        self._before_fork()
        gc.freeze()  # a full collection in the child would copy every shared page, and take 100 ms
        fork = multiprocessing.get_context("fork")
        child.process = fork.Process(target=_enter, args=(child, os.getpid()), name=child.name)
        # Held until the child has its own handlers, or it would swallow an early SIGTERM.
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            child.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        child.started = time.monotonic()

    def _stop(self, stage: Sequence[Child]) -> None:
        asked = time.monotonic()
        for child in stage:
            child.send(signal.SIGTERM)
        for child in stage:
            deadline = asked + child.grace_seconds
            while child.alive and time.monotonic() < deadline and self._stop_requests < 2:
                time.sleep(_POLL_SECONDS / 5)
            if child.process and child.process.pid and child.alive:
                with suppress(ProcessLookupError):
                    os.killpg(child.process.pid, signal.SIGKILL)
                child.process.kill()
                child.process.join()


def run_once(child: Child) -> int | None:
    """Wait for a child, which does not outlive this process, and give its exit code."""
    process = multiprocessing.get_context("fork").Process(target=_enter, args=(child, os.getpid()))
    process.start()
    try:
        process.join()
    finally:
        process.kill()
    return process.exitcode


def _enter(child: Child, parent: int) -> None:
    os.setsid()  # Ctrl-C then reaches the supervisor alone, which knows the order to stop in
    if sys.platform == "linux":  # so that even SIGKILL of the supervisor leaves no orphan
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    if os.getppid() == parent:
        child.run()
