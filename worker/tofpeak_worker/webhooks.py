"""Send webhook messages, as the Standard Webhooks specification has them.

This is a process of its own, with a task for each webhook, so that a slow receiver delays neither
a job nor another receiver.
"""

import asyncio
import base64
import hmac
import logging
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.cookiejar import CookieJar, DefaultCookiePolicy

import httpx

from tofpeak.types.errors import InputError
from tofpeak_store import database
from tofpeak_store.notifications import deliveries
from tofpeak_store.notifications.deliveries import Attempt
from tofpeak_store.notifications.messages import Message
from tofpeak_store.notifications.webhooks import SECRET_PREFIX, allowed_url
from tofpeak_store.settings import Settings
from tofpeak_store.sql.columns import now
from tofpeak_store.store import Store
from tofpeak_store.tables import DeliveryRow, JobRow, WebhookRow

_POLL_SECONDS = 0.25
_AT_ONCE = 4  # for one receiver: few enough for the simplest server
_THREADS = 64  # name look-ups share them with the database, and a dead name server holds one long
_CONNECTIONS = 2
_SECONDS_TO_RECORD = 15  # how long a claim outlasts the attempt's own time limit

log = logging.getLogger(__name__)


def run_sender(settings: Settings) -> None:
    """Until killed. A message under way at that moment is sent again."""
    logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs URLs, which may hold tokens
    asyncio.run(Sender(Store(settings, _CONNECTIONS)).run())


class Sender:
    def __init__(self, store: Store) -> None:
        self._database, self._settings = store.database, store.settings
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._client = httpx.AsyncClient(
            verify=ssl.create_default_context(),  # the system's authorities, a lab's own included
            trust_env=False,
            follow_redirects=False,
            timeout=None,
            cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=0),
            headers={"Content-Type": "application/json", "User-Agent": "tofpeak"},
        )

    async def run(self) -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
        async with self._client:
            while True:
                with suppress(*database.OUTAGES):
                    await self._start_tasks()
                await asyncio.sleep(_POLL_SECONDS)

    async def _start_tasks(self) -> None:
        self._tasks = {id_: task for id_, task in self._tasks.items() if not task.done()}
        for webhook in await asyncio.to_thread(deliveries.webhooks_with_work, self._database):
            if webhook.id not in self._tasks:
                self._tasks[webhook.id] = asyncio.create_task(self._drain(webhook))

    async def _drain(self, webhook: WebhookRow) -> None:
        claim = (self._database, webhook.id, _AT_ONCE)
        seconds = self._settings.webhook_seconds + _SECONDS_TO_RECORD
        with suppress(*database.OUTAGES):
            while claimed := await asyncio.to_thread(deliveries.claim_due, *claim, seconds):
                await asyncio.gather(*(self._deliver(webhook, *each) for each in claimed))

    async def _deliver(self, webhook: WebhookRow, delivery: DeliveryRow, job: JobRow) -> None:
        started_at, started, status = now(), time.monotonic(), None
        try:
            async with asyncio.timeout(self._settings.webhook_seconds):
                status = await self._post(webhook, delivery.id, Message.about(job))
            error = _fault_of(status)
        except TimeoutError:
            error = f"No answer came within {self._settings.webhook_seconds:g} s."
        except InputError as refusal:
            error = str(refusal)
        except (httpx.HTTPError, OSError, UnicodeError) as fault:
            error = f"The connection failed: {str(fault)[:200] or type(fault).__name__}"
        if error:
            log.warning("%s did not reach %s: %s", delivery.id, webhook.id, error)
        seconds = round(time.monotonic() - started, 3)
        attempt = Attempt(started_at=started_at, seconds=seconds, status_code=status, error=error)
        await asyncio.to_thread(deliveries.record_attempt, self._database, delivery, attempt)

    async def _post(self, webhook: WebhookRow, id_: str, message: Message) -> int:
        url = allowed_url(self._settings, webhook.url)  # the list may have shrunk since
        body = message.model_dump_json().encode()
        headers = _signed_headers(webhook.secret, id_, body)
        async with self._client.stream("POST", url, content=body, headers=headers) as answer:
            return answer.status_code  # the body is never read, so its size cannot matter


def _fault_of(status: int) -> str | None:
    if httpx.codes.is_success(status):
        return None
    if httpx.codes.is_redirect(status):
        return f"The receiver answered {status}. Redirects are not followed: register the new URL."
    return f"The receiver answered {status}."


def _signed_headers(secret: str, id_: str, body: bytes) -> dict[str, str]:
    key, timestamp = base64.b64decode(secret.removeprefix(SECRET_PREFIX)), str(int(time.time()))
    digest = hmac.digest(key, f"{id_}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": id_,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
