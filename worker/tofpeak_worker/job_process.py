"""One process of a pool: it runs jobs, shows that it can, and holds no connection while idle."""

import logging
import threading
import time

from tofpeak_store import database
from tofpeak_store.job_state import broker
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store
from tofpeak_worker.runner import run_job

_CONNECTIONS = 2  # the second opens only if the heartbeat falls within a query of the job's
_IDLE_BEATS = 5

log = logging.getLogger(__name__)


class JobProcess:
    """Made after the fork."""

    def __init__(self, settings: Settings, queue: str) -> None:
        self._store, self._queue = Store(settings, _CONNECTIONS), queue
        self._working, self._last_worked = threading.Lock(), time.monotonic()
        threading.Thread(target=self._watch, daemon=True).start()

    def run(self, job_id: str) -> None:
        with self._working:
            run_job(self._store, job_id)
            self._last_worked = time.monotonic()

    def report(self) -> None:
        """A process whose share is not mounted can run no job, and so stays silent."""
        try:
            self._store.storage.guard()
            self._store.broker.report_worker([self._queue])
        except (*database.OUTAGES, *broker.OUTAGES) as error:
            log.debug("This process cannot report that it is ready: %s", error)

    def _watch(self) -> None:
        beat = self._store.settings.beat_seconds
        while True:
            time.sleep(beat)
            if not self._working.acquire(blocking=False):
                self.report()  # a probe would wait behind the job
                continue
            try:
                if time.monotonic() - self._last_worked > _IDLE_BEATS * beat:
                    self._store.database.close()
            finally:
                self._working.release()
