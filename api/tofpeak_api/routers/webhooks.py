"""Register webhooks, and read and repeat their deliveries. All of it needs an admin key."""

from datetime import datetime
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request
from pydantic import AliasChoices, Field, TypeAdapter
from starlette.concurrency import run_in_threadpool

from tofpeak.types.base import Record
from tofpeak_api.incoming.auth import Administered
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.lists.filtering import SearchQuery
from tofpeak_api.openapi.request_bodies import json_request
from tofpeak_api.outgoing.replies import Page, PageQuery, Reply
from tofpeak_store.naming.names import Name
from tofpeak_store.notifications import deliveries, webhooks
from tofpeak_store.notifications.deliveries import Attempt
from tofpeak_store.notifications.webhooks import Event
from tofpeak_store.tables import DeliveryRow, DeliveryStatus, WebhookRow

router = APIRouter(prefix="/webhooks", tags=["webhooks"])


class WebhookRequest(Record):
    url: str = Field(max_length=2000)
    """Its host must be among the operator's `TOFPEAK_WEBHOOK_HOSTS`."""
    events: list[Event] = Field(list(get_args(Event)), min_length=1)
    name: Name | None = None
    """Left out, the host and path of `url`."""


class Webhook(Reply):
    id: str
    name: str
    url: str
    events: list[Event]
    created_at: datetime


class NewWebhook(Webhook):
    secret: str
    """For a Standard Webhooks library to verify messages with. It is shown only this once."""


class Delivery(Reply):
    id: str
    """Sent as `webhook-id`, the same on every attempt."""
    webhook_id: str
    job_id: str
    event: Event
    status: DeliveryStatus
    """`failed` once the retries are used up."""
    created_at: datetime
    next_attempt_at: datetime | None = Field(
        validation_alias=AliasChoices("next_attempt_at", "due")
    )
    attempts: list[Attempt]
    """Oldest first; the last 50."""


class DeliveryQuery(PageQuery):
    status: DeliveryStatus | None = None


_REQUEST = TypeAdapter(WebhookRequest)
_BODY = json_request(WebhookRequest, {"url": "https://lims.example/tofpeak"})


@router.post("", status_code=201, openapi_extra=_BODY)
async def add_webhook(request: Request, project: Administered) -> NewWebhook:
    """Have a signed message posted to `url` whenever a job of this project ends."""
    wanted = await json_body(request, _REQUEST)
    row = await run_in_threadpool(
        webhooks.add_webhook, project, wanted.url, wanted.events, wanted.name
    )
    return NewWebhook.model_validate(row)


@router.get("")
def list_webhooks(project: Administered, query: Annotated[SearchQuery, Query()]) -> Page[Webhook]:
    """Webhooks, newest first."""
    rows, cursor = query.page(project, WebhookRow)
    return Page[Webhook](items=[Webhook.model_validate(row) for row in rows], next=cursor)


@router.get("/{webhook_id}")
def read_webhook(project: Administered, webhook_id: str) -> Webhook:
    """A webhook's URL and events."""
    return Webhook.model_validate(project.get(WebhookRow, webhook_id))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(project: Administered, webhook_id: str) -> None:
    """Remove a webhook, with its log and any messages not yet sent."""
    webhooks.remove_webhook(project, webhook_id)


@router.get("/{webhook_id}/deliveries")
def list_deliveries(
    project: Administered, webhook_id: str, query: Annotated[DeliveryQuery, Query()]
) -> Page[Delivery]:
    """A webhook's messages, newest first, each with its attempts."""
    project.require(WebhookRow, [webhook_id])
    conditions = [DeliveryRow.webhook_id == webhook_id]
    if query.status:
        conditions.append(DeliveryRow.status == query.status)
    rows, cursor = project.page(DeliveryRow, *conditions, cursor=query.cursor, limit=query.limit)
    return Page[Delivery](items=[Delivery.model_validate(row) for row in rows], next=cursor)


@router.post("/{webhook_id}/deliveries/{delivery_id}/resend", status_code=202)
def resend_delivery(project: Administered, webhook_id: str, delivery_id: str) -> Delivery:
    """Send a message again now, whatever became of it, with the same `webhook-id`."""
    return Delivery.model_validate(deliveries.resend(project, webhook_id, delivery_id))
