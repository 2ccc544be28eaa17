import json

import pytest
from starlette.requests import Request

from tests.support.samples.uploads import csv_file
from tests.support.service import WAIT, problem_detail, succeeded
from tofpeak_api.incoming.waiting import seconds_to_wait

BAD_SPECS = [
    ("", "must be JSON"),
    ("[]", "The body"),
    ('{"kind": "juggle"}', "'pick'"),
    ('{"kind": "pick"}', "spectrum_ids"),
    ('{"kind": "pick", "spectrum_ids": []}', "at least 1"),
    ('{"kind": "pick", "spectrum_ids": ["x"]}', "no spectrum 'x'"),
    ('{"kind": "pick", "spectrum_ids": ["x"], "settings": {"false_peaks": NaN}}', "finite"),
]


def test_a_bad_spec_is_refused_by_name(client):
    for body, cause in BAD_SPECS:
        assert cause in problem_detail(client.post("/v1/jobs", content=body), 422)
    assert client.read("/v1/jobs")["items"] == []


def test_a_stored_upload_can_be_read_again(client):
    first = client.upload(csv_file()).json()
    spec = json.dumps(first["spec"] | {"metadata": {"try": 2}})
    as_curl_sends_it = WAIT | {"Content-Type": "application/x-www-form-urlencoded"}
    result = succeeded(client.post("/v1/jobs", content=spec, headers=as_curl_sends_it))

    assert client.read(f"/v1/spectra/{result['spectrum_ids'][0]}")["metadata"]["try"] == 2


def test_jobs_are_listed_by_status_and_cannot_be_cancelled_once_ended(client):
    good, bad = client.upload(csv_file()).json(), client.upload(b"no spectrum").json()

    assert [job["id"] for job in client.read("/v1/jobs")["items"]] == [bad["job_id"], good["id"]]
    assert client.read("/v1/jobs", status="succeeded", kind="ingest")["items"] == [good]
    assert "succeeded" in problem_detail(client.post(f"/v1/jobs/{good['id']}/cancel"), 409)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("", 0),
        ("wait=5", 5),
        ("respond-async\nwait=4", 4),
        ("respond-async, Wait = 7", 7),
        ('wait="3"', 3),
        ("wait=9999", 120),
        ("wait=-1", 0),
        ("wait=soon", 0),
        ("nowait=5", 0),
    ],
)
def test_the_wait_is_read_from_prefer(header, seconds):
    headers = [(b"prefer", line) for line in header.encode().splitlines()]
    assert seconds_to_wait(Request({"type": "http", "headers": headers})) == seconds


def test_a_seed_too_large_to_store_is_refused(client):
    for kind, needs in (("sharpen", {}), ("factorize", {}), ("train", {"label": "a"})):
        needs |= {"table_id" if needs else "image_id": "none"}
        for seed, cause in ((2**63, "seed"), (2**63 - 1, "has no")):
            reply = client.post("/v1/jobs", json={"kind": kind, "seed": seed, **needs})
            assert cause in problem_detail(reply, 422)
