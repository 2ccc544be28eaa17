import json
import secrets

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.processes import wait_until
from tests.support.samples.uploads import csv_file
from tests.support.service import problem_detail
from tests.support.stand_ins.receiver import Receiver


@pytest.fixture
def admin(service):
    with service.client("admin") as client:
        yield client


def register(admin, receiver, **choices):
    path = f"/{secrets.token_hex(8)}"
    reply = admin.post("/v1/webhooks", json={"url": receiver.url(path), **choices})
    assert reply.status_code == 201, reply.text
    return reply.json(), path


def test_a_message_verifies_is_logged_and_can_be_sent_again(admin, client, receiver):
    webhook, path = register(admin, receiver)
    client.add_spectra(csv_file())  # in another project
    job = admin.upload(csv_file(), metadata={"sample_id": "Ş-1"}).json()

    (request,) = wait_until(lambda: receiver.requests(path))
    verify = Webhook(webhook["secret"]).verify
    about = {"id": job["id"], "kind": "ingest", "status": "succeeded", "error": None}
    assert verify(request.body, request.headers) == {
        "type": "job.succeeded",
        "timestamp": job["finished_at"],
        "data": about | {"metadata": {"sample_id": "Ş-1"}},
    }
    with pytest.raises(WebhookVerificationError):
        verify(request.body.replace(b"ingest", b"pick"), request.headers)

    log = f"/v1/webhooks/{webhook['id']}/deliveries"
    (delivery,) = wait_until(lambda: admin.every(log, status="delivered"))
    assert admin.every(log) == [delivery]
    assert (delivery["id"], delivery["job_id"]) == (request.headers["webhook-id"], job["id"])
    assert [attempt["status_code"] for attempt in delivery["attempts"]] == [204]
    assert admin.post(f"{log}/{delivery['id']}/resend").status_code == 202
    (again,) = wait_until(lambda: receiver.requests(path)[1:])
    assert (again.body, again.headers["webhook-id"]) == (request.body, delivery["id"])


def test_a_webhook_gets_only_its_events_and_a_failure_is_due_again(admin, receiver):
    webhook, path = register(admin, receiver, events=["job.failed"])
    receiver.answers[path] = lambda: (500, {})
    admin.add_spectra(csv_file())
    refusal = admin.upload(b"not a spectrum").json()

    log = f"/v1/webhooks/{webhook['id']}/deliveries"
    (delivery,) = wait_until(lambda: [each for each in admin.every(log) if each["attempts"]])
    assert (delivery["status"], delivery["job_id"]) == ("pending", refusal["job_id"])
    assert delivery["next_attempt_at"] > delivery["attempts"][-1]["started_at"]
    assert json.loads(receiver.requests(path)[0].body)["data"]["error"]["cause"] == "input"
    assert admin.delete(f"/v1/webhooks/{webhook['id']}").status_code == 204
    assert admin.get(log).status_code == 404


def test_the_secret_is_shown_once_and_an_unlisted_receiver_is_refused(admin, receiver):
    with Receiver() as unlisted:
        reply = admin.post("/v1/webhooks", json={"url": unlisted.url()})
        assert "TOFPEAK_WEBHOOK_HOSTS" in problem_detail(reply, 422)
    webhook, _ = register(admin, receiver)

    assert webhook.pop("secret").startswith("whsec_")
    assert admin.every("/v1/webhooks") == [webhook] == [admin.read(f"/v1/webhooks/{webhook['id']}")]
