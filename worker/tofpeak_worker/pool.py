"""A Celery worker on one queue."""

import functools
import logging
import os
import socket
import warnings

import billiard
from celery.exceptions import SecurityWarning
from celery.signals import setup_logging
from celery.utils.log import get_multiprocessing_logger

from tofpeak_store.job_state.broker import ANSWER_PROBE, RUN_JOB, celery_app, probe_queue
from tofpeak_store.settings import Settings
from tofpeak_worker.job_process import JobProcess

# The heartbeat enforces the time limit. Celery's is for code that hangs while holding the GIL.
_BACKSTOP_SECONDS = 30
# A process that has grown past this is replaced between jobs, which gives the memory back.
_RECYCLE_KIBIBYTES = 2**20
# By default a broker that vanishes without closing its connections is awaited for two hours.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_TRANSPORT = {
    # Keep acknowledgements in this process. One that fails to reach Redis holds its prefetch slot
    # for ever, so a worker that was busy when Redis died would never take another job.
    "ack_emulation": False,
    "socket_timeout": 10,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    "socket_keepalive_options": {
        getattr(socket, name): value for name, value in _KEEPALIVE.items() if hasattr(socket, name)
    },
}


def run_pool(settings: Settings, queue: str, processes: int) -> None:
    @functools.cache
    def process() -> JobProcess:
        return JobProcess(settings, queue)

    def run(job_id: str) -> None:
        process().run(job_id)

    def answer_probe() -> None:
        process().report()

    # macOS would spawn, and a new interpreter has neither these tasks nor the loaded engine.
    billiard.set_start_method("fork", force=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints there; logs go to standard error
    app = celery_app(settings.broker_url)
    app.conf.update(
        # The lease, not the broker, brings a job back. Late acknowledgement would rerun for ever
        # a job that kills its process.
        task_acks_late=False,
        worker_prefetch_multiplier=1,
        task_time_limit=settings.job_seconds + _BACKSTOP_SECONDS,
        worker_max_memory_per_child=_RECYCLE_KIBIBYTES,
        worker_lost_wait=1,
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options=_TRANSPORT,
    )
    setup_logging.connect(_keep_our_logging)
    app.task(name=RUN_JOB)(run)
    app.task(name=ANSWER_PROBE)(answer_probe)
    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickle; we take only JSON
    app.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue, probe_queue(queue)],
        concurrency=processes,
        pool_cls="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def _keep_our_logging(**_: object) -> None:
    """With this connected Celery adds no handler, not even its own format for its pool's log."""
    pool_log = get_multiprocessing_logger()
    pool_log.propagate = True
    pool_log.setLevel(logging.WARNING)
