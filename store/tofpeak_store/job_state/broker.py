"""The doorbell. Redis carries job ids only, and losing or repeating one does no harm."""

import logging
import socket
import time
from collections.abc import Iterable
from math import ceil
from typing import cast

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from tofpeak_store.errors import SetupError

RUN_JOB = "tofpeak.run_job"
OUTAGES = (OperationalError, redis.RedisError, OSError)

_TIMEOUTS = {"socket_timeout": 2, "socket_connect_timeout": 2}
_REST_SECONDS = 3  # after a failure; otherwise a frozen broker would slow every request
_PRESENCE_SECONDS = 10

log = logging.getLogger(__name__)


class Broker:
    def __init__(self, url: str) -> None:
        if not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise SetupError("TOFPEAK_BROKER_URL must look like redis://HOST:PORT/0")
        self._redis = redis.Redis.from_url(url.replace("redis+socket:", "unix:"), **_TIMEOUTS)
        self._celery = celery_app(url)
        self._celery.conf.broker_transport_options = _TIMEOUTS | {"max_retries": 0}
        self._resting_until = 0.0

    def ring(self, queue: str, job_id: str) -> None:
        """Tell the workers of a job, if the broker is up. If not, the sweeper will."""
        if time.monotonic() < self._resting_until:
            return
        try:
            self._celery.send_task(RUN_JOB, [job_id], queue=queue, retry=False, ignore_result=True)
        except OUTAGES as error:
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.warning("The broker is away, so %s waits for the sweeper: %s", job_id, error)

    def backlog(self, queue: str) -> int:
        return cast(int, self._redis.llen(queue))

    def report_worker(self, queues: Iterable[str]) -> None:
        """Say, for the next few seconds, that this host has a worker on these queues."""
        for name in (_host(), *queues):
            self._redis.set(_presence(name), 1, ex=_PRESENCE_SECONDS)

    def has_worker(self, queue: str) -> bool:
        return bool(self._redis.exists(_presence(queue)))

    def has_worker_on_this_host(self) -> bool:
        return self.has_worker(_host())

    def take_turn(self, chore: str, seconds: float) -> bool:
        """True for one caller in each period, or sooner if the broker has lost its memory."""
        return bool(self._redis.set(f"tofpeak:turn:{chore}", 1, px=ceil(seconds * 1000), nx=True))

    def check(self) -> None:
        self._redis.ping()


def celery_app(url: str) -> Celery:
    app = Celery("tofpeak", set_as_current=False)
    # The read and write URLs outrank a CELERY_BROKER_URL that is meant for another program.
    app.conf.update(broker_read_url=url, broker_write_url=url, task_ignore_result=True)
    return app


def _host() -> str:
    return f"host:{socket.gethostname()}"


def _presence(name: str) -> str:
    return f"tofpeak:worker:{name}"
