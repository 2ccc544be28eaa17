"""Hold a job's lease while it runs, and stop the job when it should no longer run."""

import logging
import os
import threading
from contextvars import copy_context
from typing import Self

from tofpeak_store import database
from tofpeak_store.job_state.leases import Lease
from tofpeak_worker.limits import Limits

# How long work has to notice, through `report`, that it should stop. A numba loop cannot be
# interrupted, so after that the process ends and Celery replaces it.
_STOP_SECONDS = 2
_ALMOST_DONE = 0.99  # 1 is for a job whose results are saved

log = logging.getLogger(__name__)


class LeaseLost(BaseException):
    """The job was cancelled, over a limit or taken over. Passes through `except Exception`."""


class Heartbeat:
    def __init__(self, lease: Lease) -> None:
        self._lease, self._settings = lease, lease.store.settings
        self._limits = Limits(self._settings)
        self._share, self._lost = 0.0, False
        self._done = threading.Event()
        self._thread = threading.Thread(target=copy_context().run, args=[self._beat], daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def report(self, share: float) -> None:
        """The engine's `Progress`. It costs next to nothing: the next beat saves the share."""
        if self._lost:
            raise LeaseLost
        if share > self._share:
            self._share = min(float(share), _ALMOST_DONE)

    def _beat(self) -> None:
        while not self._lost:
            if self._done.wait(self._settings.beat_seconds):
                return
            try:
                self._lost = not self._renew()
            except database.OUTAGES as error:
                log.warning("%s could not renew its lease: %s", self._lease.job.id, error)
        if not self._done.wait(_STOP_SECONDS):
            log.warning("%s must stop but does not; ending its process", self._lease.job.id)
            os._exit(1)

    def _renew(self) -> bool:
        if breach := self._limits.breach():
            self._lease.fail(breach)
            return False
        return self._lease.renew(self._share)
