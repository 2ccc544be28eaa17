"""The addresses that a project wants told when its jobs end."""

import base64
import secrets
from collections.abc import Sequence
from typing import Literal, TypeAlias

import httpx
from sqlalchemy import delete

from tofpeak.types.errors import InputError
from tofpeak_store.ids import new_id
from tofpeak_store.naming.names import fitted
from tofpeak_store.settings import Settings
from tofpeak_store.store import Project
from tofpeak_store.tables import WebhookRow

Event: TypeAlias = Literal["job.succeeded", "job.failed", "job.cancelled"]

SECRET_PREFIX = "whsec_"

_USUAL_PORTS = {"http": 80, "https": 443}


def add_webhook(
    project: Project, url: str, events: Sequence[Event], name: str | None = None
) -> WebhookRow:
    address = allowed_url(project.store.settings, url)
    row = WebhookRow(
        id=new_id("webhook"),
        project_id=project.id,
        name=name or fitted(f"{address.netloc.decode()}{address.path}"),
        url=str(address),
        events=list(dict.fromkeys(events)),
        secret=SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode(),
    )
    with project.store.database.writing() as session:
        session.add(row)
    return row


def remove_webhook(project: Project, id_: str) -> None:
    """Its deliveries go with it, sent or not."""
    project.require(WebhookRow, [id_])
    with project.store.database.writing() as session:
        session.execute(delete(WebhookRow).where(WebhookRow.id == id_))


def allowed_url(settings: Settings, text: str) -> httpx.URL:
    """Parsed by the library that sends, so that the host checked is the host called."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii").lower()
    except (httpx.InvalidURL, UnicodeError):
        url, host = httpx.URL(), ""
    if url.scheme not in _USUAL_PORTS or not host or not 0 < _port(url) < 2**16:
        raise InputError("url: it must look like https://HOST/PATH or http://HOST:PORT/PATH.")
    if url.userinfo:
        raise InputError("url: leave out the user and password. Check the signature instead.")
    host = f"[{host}]" if ":" in host else host
    allowed = settings.webhook_hosts.lower().replace(",", " ").split()
    if host not in allowed and f"{host}:{_port(url)}" not in allowed:
        raise InputError(
            f"url: webhooks may not go to {host}:{_port(url)}. "
            "Ask the operator to add it to TOFPEAK_WEBHOOK_HOSTS."
        )
    return url


def _port(url: httpx.URL) -> int:
    return _USUAL_PORTS[url.scheme] if url.port is None else url.port
