"""Webhooks and their messages."""

from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from tofpeak_store.tables.base import DeliveryStatus, Owned


class WebhookRow(Owned):
    """Its secret is kept as it is, because every message is signed with it."""

    __tablename__ = "webhooks"
    __table_args__ = (Index(None, "project_id", "id"),)
    noun = "webhook"

    name: Mapped[str] = mapped_column(default="")
    url: Mapped[str]
    events: Mapped[list[str]]
    secret: Mapped[str]


class DeliveryRow(Owned):
    """One message for one webhook, with the log of the attempts to send it."""

    __tablename__ = "deliveries"
    __table_args__ = (Index(None, "webhook_id", "id"), Index(None, "webhook_id", "due"))
    noun = "delivery"

    webhook_id: Mapped[str] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"), index=True)
    event: Mapped[str]
    status: Mapped[DeliveryStatus] = mapped_column(default="pending")
    due: Mapped[float | None]
    failures: Mapped[int] = mapped_column(default=0)
    attempts: Mapped[list[dict[str, Any]]] = mapped_column(default=list)
