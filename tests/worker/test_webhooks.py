"""The sender, on a real database and with receivers on loopback."""

import asyncio
import threading
import time
from contextlib import contextmanager, suppress

import pytest
from sqlalchemy import update
from standardwebhooks import Webhook

from tests.support.processes import wait_until
from tests.support.samples.jobs import submit_upload
from tests.support.stand_ins.receiver import Receiver
from tofpeak.types.errors import InputError
from tofpeak_store.job_state.jobs import Ending, cancel
from tofpeak_store.notifications import deliveries
from tofpeak_store.notifications.webhooks import add_webhook, allowed_url, remove_webhook
from tofpeak_store.settings import Settings
from tofpeak_store.tables import DeliveryRow
from tofpeak_worker import webhooks


@pytest.fixture
def lims(store, monkeypatch):
    monkeypatch.setattr(webhooks, "_POLL_SECONDS", 0.02)
    with Receiver() as receiver:
        configure(store, webhook_hosts=receiver.host)
        yield receiver


def configure(store, **changes):
    store.settings = store.settings.model_copy(update=changes)


@contextmanager
def sending(store):
    loop = asyncio.new_event_loop()
    task = loop.create_task(webhooks.Sender(store).run())

    def run():
        with asyncio.Runner(loop_factory=lambda: loop), suppress(asyncio.CancelledError):
            loop.run_until_complete(task)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()


def register(project, url):
    return add_webhook(project, url, ["job.cancelled"])


def end_jobs(project, count=1):
    return [cancel(project, submit_upload(project).id).id for _ in range(count)]


def outbox(project):
    return project.page(DeliveryRow, cursor=None, limit=100)[0]


def after_attempts(project, count):
    return wait_until(lambda: [row for row in outbox(project) if len(row.attempts) == count])[0]


def make_due(project):
    with project.store.database.writing() as session:
        session.execute(update(DeliveryRow).where(DeliveryRow.due.is_not(None)).values(due=0))


def test_a_message_is_queued_if_and_only_if_the_ending_commits(project, lims):
    register(project, lims.url())
    job, unwanted = submit_upload(project), submit_upload(project)
    with project.store.database.writing() as session:
        Ending("cancelled")(session, project.id, job.id)
        session.flush()
        session.rollback()
    with project.store.database.writing() as session:
        Ending("failed")(session, project.id, unwanted.id)
    assert outbox(project) == []

    cancel(project, job.id)
    cancel(project, job.id)
    assert [(row.job_id, row.status) for row in outbox(project)] == [(job.id, "pending")]


def test_retries_back_off_give_up_and_can_be_started_again(project, lims, monkeypatch):
    monkeypatch.setattr(deliveries, "RETRY_SECONDS", (100, 1000))
    webhook = register(project, lims.url())
    lims.answers["/"] = lambda: (503, {})
    end_jobs(project)
    with sending(project.store):
        for count, pause in enumerate((100, 1000), 1):
            assert after_attempts(project, count).due - time.time() == pytest.approx(pause, rel=0.2)
            make_due(project)
        delivery = after_attempts(project, 3)
        assert (delivery.status, delivery.due) == ("failed", None)

        lims.answers.clear()
        deliveries.resend(project, webhook.id, delivery.id)
        delivery = after_attempts(project, 4)
    assert delivery.status == "delivered"
    assert [attempt["status_code"] for attempt in delivery.attempts] == [503, 503, 503, 204]
    assert {request.headers["webhook-id"] for request in lims.requests()} == {delivery.id}
    for request in lims.requests():
        assert Webhook(webhook.secret).verify(request.body, request.headers)


def test_a_redirect_is_a_failure_and_is_not_followed(project, lims):
    register(project, lims.url())
    lims.answers["/"] = lambda: (307, {"Location": lims.url("/elsewhere")})
    end_jobs(project)
    with sending(project.store):
        delivery = after_attempts(project, 1)
    assert "not followed" in delivery.attempts[0]["error"]
    assert (delivery.status, lims.requests("/elsewhere")) == ("pending", [])


def test_a_slow_receiver_holds_up_no_other(project, lims):
    configure(project.store, webhook_seconds=200)
    release = threading.Event()
    lims.answers["/slow"] = lambda: (release.wait(), (204, {}))[1]
    register(project, lims.url("/slow"))
    register(project, lims.url("/quick"))
    with sending(project.store):
        try:
            end_jobs(project)
            wait_until(lambda: lims.requests("/slow"))
            end_jobs(project, 9)
            wait_until(lambda: len(lims.requests("/quick")) == 10)
            assert len(lims.requests("/slow")) == 1
        finally:
            release.set()
        wait_until(lambda: {row.status for row in outbox(project)} == {"delivered"})


def test_a_receiver_that_never_answers_is_given_up_on(project, lims):
    configure(project.store, webhook_seconds=0.2)
    release = threading.Event()
    lims.answers["/"] = lambda: (release.wait(), (204, {}))[1]
    register(project, lims.url())
    end_jobs(project)
    with sending(project.store):
        (attempt,) = after_attempts(project, 1).attempts
    release.set()
    assert (attempt["status_code"], attempt["error"]) == (None, "No answer came within 0.2 s.")


def test_a_receiver_that_hangs_up_is_tried_again(project, lims):
    def hang_up():
        raise ConnectionResetError

    register(project, lims.url())
    lims.answers["/"] = hang_up
    end_jobs(project)
    with sending(project.store):
        delivery = after_attempts(project, 1)
    assert delivery.status == "pending"
    assert delivery.attempts[0]["error"].startswith("The connection failed")


def test_two_senders_send_each_message_once_and_take_over_from_a_dead_one(project, lims):
    webhook = register(project, lims.url())
    end_jobs(project, 12)
    assert len(deliveries.claim_due(project.store.database, webhook.id, 2, seconds=0.3)) == 2
    with sending(project.store), sending(project.store):
        wait_until(lambda: {row.status for row in outbox(project)} == {"delivered"})
    sent = [request.headers["webhook-id"] for request in lims.requests()]
    assert sorted(sent) == sorted(row.id for row in outbox(project))


def test_nothing_goes_to_a_host_that_has_left_the_list(project, lims):
    webhook = register(project, lims.url())
    end_jobs(project)
    configure(project.store, webhook_hosts="")
    with sending(project.store):
        assert "TOFPEAK_WEBHOOK_HOSTS" in after_attempts(project, 1).attempts[0]["error"]
    assert lims.requests() == []
    remove_webhook(project, webhook.id)
    assert outbox(project) == []


@pytest.mark.parametrize(
    "url",
    [
        "https://other.invalid/",
        "http://lims.invalid/",
        "https://lims.invalid:8443/",
        "https://lims.invalid.other.invalid/",
        "https://other-lims.invalid/",
        "https://lims.invalid@other.invalid/",
        "https://other.invalid/lims.invalid",
        "https://other.invalid#@lims.invalid",
        "https://user:password@lims.invalid/",
        "https://any.invalid:99999/",
        "ftp://any.invalid/",
        "lims.invalid",
        "https://[",
        "https://any.invalid/\n",
        "",
    ],
)
def test_the_list_is_matched_exactly(url):
    """This only parses: nothing is registered or sent."""
    settings = Settings(webhook_hosts="LIMS.invalid:443, any.invalid")
    assert allowed_url(settings, "https://lims.INVALID/a?b=c").host == "lims.invalid"
    assert allowed_url(settings, "http://any.invalid:81").port == 81
    with pytest.raises(InputError, match="url: "):
        allowed_url(settings, url)


def test_the_list_is_empty_by_default(monkeypatch):
    monkeypatch.delenv("TOFPEAK_WEBHOOK_HOSTS", raising=False)
    with pytest.raises(InputError, match="TOFPEAK_WEBHOOK_HOSTS"):
        allowed_url(Settings(), "https://lims.invalid/")
