"""What every worker does besides jobs: probe its pools, sweep, and clear away what is old."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import timedelta

from tofpeak_store import database
from tofpeak_store.deletion.files import remove_leftovers
from tofpeak_store.deletion.retention import apply_retention
from tofpeak_store.files.orphans import collect_orphans
from tofpeak_store.job_state import broker, sweeper
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store

_OUTAGES = (*database.OUTAGES, *broker.OUTAGES)
_GRACE_BEATS = 3
_PROBE_BEATS = 2
_LEFTOVER_SECONDS = 60
_RETENTION_SECONDS = 3600

log = logging.getLogger(__name__)


class Housekeeping:
    """The supervisor's tick. It acts once a beat."""

    def __init__(self, store: Store, queues: Sequence[str]) -> None:
        self._store, self._queues = store, queues
        self._due, self._failing = 0.0, False
        self._grace_ends = self._probes_due = 0.0

    def __call__(self) -> None:
        if time.monotonic() < self._due:
            return
        try:
            self._take_back_expired()
            self._probe_pools()
            sweeper.ring_for_lost_messages(self._store)
            self._failing = False
        except _OUTAGES as error:
            if not self._failing:
                log.warning("The sweeper waits for a server to come back: %s", error)
            self._failing = True
        self._due = time.monotonic() + self._store.settings.beat_seconds

    def _probe_pools(self) -> None:
        """A living pool may still be unable to run a task, so only an answer makes it count."""
        if time.monotonic() >= self._probes_due:
            for queue in self._queues:
                self._store.broker.probe(queue)
            self._probes_due = time.monotonic() + _PROBE_BEATS * self._store.settings.beat_seconds

    def _take_back_expired(self) -> None:
        """Leases run out while the database is away, so their holders get time to renew them."""
        try:
            if time.monotonic() < self._grace_ends:
                self._store.database.check()
            else:
                sweeper.take_back_expired(self._store)
        except database.OUTAGES:
            self._grace_ends = time.monotonic() + _GRACE_BEATS * self._store.settings.beat_seconds
            raise


def run_collector(settings: Settings) -> None:
    """Until killed. It has a process of its own, because listing a large storage is slow."""
    store, rounds, owed = Store(settings), chores(settings), set[str]()
    while True:
        for name, (chore, period) in rounds.items():
            try:
                if name in owed or store.broker.take_turn(name, period):
                    owed.add(name)
                    chore(store)
                    owed.remove(name)
            except _OUTAGES as error:
                log.debug("The round for %s is put off: %s", name, error)
        store.database.close()
        time.sleep(min(period for _, period in rounds.values()))


def chores(settings: Settings) -> dict[str, tuple[Callable[[Store], object], float]]:
    """Each with its period in seconds."""
    found: dict[str, tuple[Callable[[Store], object], float]] = {
        "leftovers": (remove_leftovers, _LEFTOVER_SECONDS),
        "orphans": (collect_orphans, settings.orphan_seconds / 2),
    }
    if days := list(filter(None, (settings.upload_retention_days, settings.job_retention_days))):
        half = timedelta(min(days)).total_seconds() / 2
        found["retention"] = apply_retention, min(max(half, 1), _RETENTION_SECONDS)
    return found
