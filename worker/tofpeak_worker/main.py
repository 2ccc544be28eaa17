"""`tofpeak worker`: compile once, then fork a Celery worker for each queue, and sweep."""

import logging
import os
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import tofpeak
from tofpeak_store.database import Database
from tofpeak_store.job_state import broker
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store
from tofpeak_worker.housekeeping import Housekeeping, run_collector
from tofpeak_worker.resources import usable_cores
from tofpeak_worker.supervisor import Child, Supervisor
from tofpeak_worker.webhooks import run_sender

_SHARE_OF_CONNECTIONS = 1 / 4  # leaves room for the APIs, and for two more workers

log = logging.getLogger(__name__)


def run_worker(settings: Settings, queues: Sequence[str], processes: int | None = None) -> None:
    """Work until SIGTERM, then give running jobs `drain_seconds` to finish."""
    store = Store(settings)
    processes = processes or default_processes(store.database, len(queues))
    _prepare_engine()
    from tofpeak_worker.pool import run_pool  # imports numba, which must first have its cache

    threadpool_limits(1)  # for every library loaded by now: there is a process for each core
    pools = [
        Child(queue, partial(run_pool, settings, queue, processes), settings.drain_seconds)
        for queue in queues
    ]
    log.info("Working on %s, with %d processes a queue", ", ".join(queues), processes)
    sender = Child("webhooks", partial(run_sender, settings))
    collector = Child("orphans", partial(run_collector, settings))
    supervisor = Supervisor([*pools, sender, collector], before_fork=store.database.close)
    supervisor.run(Housekeeping(store, queues))


def is_ready_here(settings: Settings) -> bool:
    try:
        return broker.Broker(settings.broker_url).has_worker_on_this_host()
    except broker.OUTAGES:
        return False


def _prepare_engine() -> None:
    """Compile the kernels, or load them from the cache, so that forked processes inherit them."""
    log.info("Loading the engine. The first start compiles it, which can take a few minutes")
    started = time.monotonic()
    _find_writable_cache()
    from tofpeak.warm_up import warm_up
    from tofpeak_worker.compiling import compile_apart

    with threadpool_limits(1):
        compile_apart(warm_up)
    log.info("The engine is ready after %.1f s", time.monotonic() - started)


def _find_writable_cache() -> None:
    """numba caches beside the source or in the user's home, and fails if it can write neither."""
    usual = (Path(tofpeak.__file__).parent, os.path.expanduser("~"))  # noqa: PTH111  never raises
    if "NUMBA_CACHE_DIR" not in os.environ and not any(os.access(p, os.W_OK) for p in usual):
        os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="tofpeak-kernels-")
        log.warning("Set NUMBA_CACHE_DIR to a lasting folder, or every start will compile")


def default_processes(database: Database, queues: int) -> int:
    """For each queue: one a core, within this worker's share of the database's connections."""
    cores, connections = usable_cores(), database.most_connections()
    if connections is None:
        return cores
    return max(1, min(cores, int(connections * _SHARE_OF_CONNECTIONS / queues)))
