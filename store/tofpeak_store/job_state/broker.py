"""The doorbell. Redis carries job ids only, and losing or repeating one does no harm."""

import logging
import re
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
ANSWER_PROBE = "tofpeak.answer_probe"
OUTAGES = (OperationalError, redis.RedisError, OSError)

_URL = re.compile(r"rediss?://[^/?]*(/[0-9]*)?(\?.*)?|redis\+socket://.+")
_TIMEOUTS = {"socket_timeout": 2, "socket_connect_timeout": 2}
_REST_SECONDS = 3  # after a failure; otherwise a frozen broker would slow every request
_PRESENCE_SECONDS = 10

log = logging.getLogger(__name__)


class Broker:
    def __init__(self, url: str) -> None:
        """Raises SetupError for a URL that either client cannot use. Nothing connects yet."""
        if not _URL.fullmatch(url):
            raise SetupError("TOFPEAK_BROKER_URL must look like redis://HOST:PORT/0")
        try:
            self._redis = redis.Redis.from_url(url.replace("redis+socket:", "unix:"), **_TIMEOUTS)
            self._redis.connection_pool.make_connection()
            self._celery = celery_app(url)
            self._celery.conf.broker_transport_options = _TIMEOUTS | {"max_retries": 0}
            self._celery.connection_for_write()
        except (TypeError, ValueError, LookupError, redis.RedisError) as error:
            named = re.search(r"argument '(\w+)'", str(error))  # the rest may quote the password
            fault = f"the option {named[1]}" if named else "a port or an option"
            raise SetupError(
                f"TOFPEAK_BROKER_URL has {fault} that cannot be used. "
                "Only rediss:// takes options, such as ssl_ca_certs."
            ) from None
        self._resting_until = 0.0

    def ring(self, queue: str, job_id: str) -> None:
        """Tell the workers of a job, if that can be done. If not, the sweeper will."""
        if time.monotonic() < self._resting_until:
            return
        try:
            self._send(RUN_JOB, queue, job_id)
        except Exception as error:  # the job is committed, and its request must say so
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.warning("The broker is away, so %s waits for the sweeper: %s", job_id, error)

    def probe(self, queue: str) -> None:
        """Ask a process of this host's pool for the queue to answer with `report_worker`."""
        if not self.backlog(probe_queue(queue)):
            self._send(ANSWER_PROBE, probe_queue(queue))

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
        """By a write, which a replica or a full Redis would refuse."""
        self._redis.set("tofpeak:check", 1, ex=_PRESENCE_SECONDS)

    def _send(self, task: str, queue: str, *arguments: str) -> None:
        self._celery.send_task(task, arguments, queue=queue, retry=False, ignore_result=True)


def celery_app(url: str) -> Celery:
    app = Celery("tofpeak", set_as_current=False)
    if url.startswith("rediss:") and "ssl_cert_reqs=" not in url:  # kombu would trust any server
        url += f"{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    # The read and write URLs outrank a CELERY_BROKER_URL that is meant for another program.
    app.conf.update(broker_read_url=url, broker_write_url=url, task_ignore_result=True)
    return app


def probe_queue(queue: str) -> str:
    return f"probe:{queue}:{socket.gethostname()}"


def _host() -> str:
    return f"host:{socket.gethostname()}"


def _presence(name: str) -> str:
    return f"tofpeak:worker:{name}"
