"""The outbox of webhook messages. A delivery is pending for as long as it has a time `due`."""

import random
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import exists, select, update
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.database import Database
from tofpeak_store.ids import new_id
from tofpeak_store.sql.columns import DatabaseClock
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Project
from tofpeak_store.tables import DeliveryRow, JobRow, WebhookRow

# Quick at first, for a restart, and three days in all, for a receiver that is down over a weekend.
RETRY_SECONDS = (5, 30, 120, 600, 1800, 7200, 21_600, *[43_200] * 6)

_JITTER = 0.1  # spreads the retries of messages that failed together
_LOGGED_ATTEMPTS = 50
_ANY_WEBHOOK = Statement(select(exists(select(WebhookRow.id)).label("found")))


class Attempt(Record):
    """One try at sending a message."""

    started_at: datetime
    seconds: float
    """How long it took."""
    status_code: int | None
    """The receiver's HTTP status. Null if it gave none."""
    error: str | None
    """Why the attempt failed. Null if it succeeded."""


def queue_deliveries(session: Session, project_id: int, job_id: str, event: str) -> None:
    """The lock keeps a webhook from being deleted, and so failing the caller's transaction."""
    ours = select(WebhookRow).where(WebhookRow.project_id == project_id)
    for webhook in session.scalars(ours.with_for_update(read=True, key_share=True)).all():
        if event in webhook.events:
            about = {"project_id": project_id, "job_id": job_id, "event": event}
            session.add(
                DeliveryRow(
                    id=new_id("delivery"), webhook_id=webhook.id, due=DatabaseClock(), **about
                )
            )


def resend(project: Project, webhook_id: str, delivery_id: str) -> DeliveryRow:
    """Make a delivery due now, with all its retries before it."""
    project.require(DeliveryRow, [delivery_id], DeliveryRow.webhook_id == webhook_id)
    again = update(DeliveryRow).values(status="pending", due=DatabaseClock(), failures=0)
    with project.store.database.writing() as session:
        session.execute(again.where(DeliveryRow.id == delivery_id))
    return project.get(DeliveryRow, delivery_id)


def webhooks_with_work(database: Database) -> Sequence[WebhookRow]:
    if not database.read(_ANY_WEBHOOK)[0]["found"]:  # the usual case, four times a second
        return []
    with database.reading() as session:
        due = DeliveryRow.due <= _clock(session)
        has_work = exists().where(DeliveryRow.webhook_id == WebhookRow.id, due)
        return session.scalars(select(WebhookRow).where(has_work)).all()


def claim_due(
    database: Database, webhook_id: str, most: int, seconds: float
) -> list[tuple[DeliveryRow, JobRow]]:
    """Put deliveries off by `seconds`: no other sender takes them, unless this one dies."""
    with database.writing() as session:
        now = _clock(session)
        query = (
            select(DeliveryRow, JobRow)
            .join(JobRow)
            .where(DeliveryRow.webhook_id == webhook_id, DeliveryRow.due <= now)
            .order_by(DeliveryRow.due)
            .limit(most)
            .with_for_update(of=DeliveryRow, skip_locked=True)
        )
        claimed = [(delivery, job) for delivery, job in session.execute(query)]
        for delivery, _ in claimed:
            delivery.due = now + seconds
    return claimed


def record_attempt(database: Database, claimed: DeliveryRow, attempt: Attempt) -> None:
    with database.writing() as session:
        delivery = session.get(DeliveryRow, claimed.id, with_for_update=True)
        if delivery is None:  # its webhook was deleted meanwhile
            return
        entries = [*delivery.attempts, attempt.model_dump(mode="json")]
        delivery.attempts = entries[-_LOGGED_ATTEMPTS:]
        if delivery.due != claimed.due:  # it was resent or taken over meanwhile
            return
        if attempt.error is None:
            delivery.status, delivery.due = "delivered", None
        elif delivery.failures >= len(RETRY_SECONDS):
            delivery.status, delivery.due = "failed", None
        else:
            pause = RETRY_SECONDS[delivery.failures] * random.uniform(1 - _JITTER, 1 + _JITTER)
            delivery.due, delivery.failures = _clock(session) + pause, delivery.failures + 1


def _clock(session: Session) -> float:
    """As a value, because Postgres cannot search an index with a clock that keeps running."""
    return session.scalars(select(DatabaseClock())).one()
