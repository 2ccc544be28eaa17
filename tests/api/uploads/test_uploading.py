import hashlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.processes import wait_until
from tests.support.samples.uploads import assert_has_the_masses, csv_file, simulated, zip_file
from tests.support.service import MAX_UPLOAD_BYTES, WAIT, problem_detail, succeeded
from tofpeak_api.incoming.bodies import BLOCK_BYTES
from tofpeak_store.files.receipts import receipt_id


def peaks_of(client, spectrum_id):
    return client.read(f"/v1/spectra/{spectrum_id}/peaks")["items"]


def test_a_raw_body_is_picked_and_kept_byte_for_byte(client):
    content = csv_file()
    (id_,) = client.add_spectra(content, filename="größe 1.csv", metadata={"sample": "S1"})

    assert_has_the_masses(peaks_of(client, id_))
    spectrum = client.read(f"/v1/spectra/{id_}")
    assert (spectrum["points"], spectrum["metadata"]["sample"]) == (3000, "S1")
    assert spectrum["upload"]["filename"] == "größe 1.csv"
    assert spectrum["upload"]["sha256"] == hashlib.sha256(content).hexdigest()
    assert client.get(f"/v1/spectra/{id_}/file").content == content


def test_a_raw_body_is_taken_whatever_its_content_type(client):
    for kind in ("application/x-www-form-urlencoded", "application/json", "multipart/form-data"):
        assert len(client.add_spectra(csv_file(), headers=WAIT | {"Content-Type": kind})) == 1


def test_multipart_takes_several_files_and_fields(client):
    files = [("file", (f"größe {seed}.csv", csv_file(seed))) for seed in (1, 2)]
    fields = {"metadata": '{"batch": 7}', "settings": '{"false_peaks": 0.01}'}
    result = succeeded(client.post("/v1/spectra", files=files, data=fields, headers=WAIT))

    for seed, id_ in zip((1, 2), result["spectrum_ids"], strict=True):
        assert client.get(f"/v1/spectra/{id_}/file").content == csv_file(seed)
        spectrum = client.read(f"/v1/spectra/{id_}")
        assert (spectrum["name"], spectrum["metadata"]["batch"]) == (f"größe {seed}.csv", 7)
        assert client.read(f"/v1/spectra/{id_}/peaks")["settings"]["false_peaks"] == 0.01


def test_json_arrays_are_a_spectrum(client):
    spectrum = simulated()
    body = {"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist()}
    body["metadata"] = {"sample": "from the file", "spot": "A1"}
    (id_,) = client.add_spectra(json.dumps(body), metadata={"sample": "from the caller"})

    assert_has_the_masses(peaks_of(client, id_))
    metadata = client.read(f"/v1/spectra/{id_}")["metadata"]
    assert (metadata["sample"], metadata["spot"]) == ("from the caller", "A1")


def test_without_a_wait_the_answer_is_202_and_a_location(client):
    reply = client.upload(csv_file(), headers={})

    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    job = client.get(reply.headers["location"], headers=WAIT).json()
    assert (job["status"], job["progress"], job["attempts"]) == ("succeeded", 1, 1)


def test_the_wait_may_come_in_a_second_prefer_header(client):
    assert succeeded(client.upload(csv_file(), [("Prefer", "respond-async"), *WAIT.items()]))


def test_a_file_that_is_no_spectrum_leaves_only_itself(service, client):
    before = service.stored_files()
    reply = client.upload(b"Dear colleague,\nthe samples are in the freezer.\n", filename="a.txt")

    job = client.read(f"/v1/jobs/{reply.json()['job_id']}")
    assert job["error"] == {"cause": "input", "detail": problem_detail(reply, 422)}
    assert "a.txt" in job["error"]["detail"]
    assert client.read("/v1/spectra")["items"] == []
    (upload_id,) = job["spec"]["upload_ids"]
    left = {path.name for path in service.stored_files() - before}
    assert left == {upload_id, receipt_id(upload_id)}
    assert client.get(f"/v1/uploads/{job['spec']['upload_ids'][0]}/file").text.startswith("Dear")


def test_a_bad_member_of_an_archive_is_reported_and_the_rest_are_picked(client):
    broken = csv_file().replace(b"\n", b"\n12,oops\n", 1000)
    archive = zip_file({"a.csv": csv_file(1), "broken.csv": broken, "b.csv": csv_file(2)})
    result = succeeded(client.upload(archive, filename="plate.zip"))

    assert len(result["spectrum_ids"]) == 2
    (omitted,) = result["failures"]
    assert "broken.csv" in omitted["name"]
    assert omitted["reason"]


REFUSALS = [
    ({"metadata": "{not json"}, "metadata must be JSON"),
    ({"metadata": "[1]"}, "metadata"),
    ({"metadata": '{"x": NaN}'}, "NaN"),
    ({"metadata": '{"x": 1e999}'}, "infinity"),
    ({"metadata": r'{"x": "\u0000"}'}, "NUL"),
    ({"metadata": '{"x":' * 9 + "1" + "}" * 9}, "levels deep"),
    ({"settings": '{"false_peaks": -1}'}, "false_peaks"),
    ({"options": '{"colour": 1}'}, "options.colour"),
    ({"meta": "{}"}, "meta: no such name"),
]


def test_bad_choices_are_named_and_nothing_is_stored(service, client):
    before = service.stored_files()
    for params, cause in REFUSALS:
        assert cause in problem_detail(client.upload(csv_file(), **params), 422)
    assert "empty" in problem_detail(client.upload(b""), 422)
    unknown_part = client.post("/v1/spectra", files={"file": b"1,2"}, data={"sample": "S1"})
    assert "'sample'" in problem_detail(unknown_part, 422)
    assert service.stored_files() == before
    assert client.read("/v1/jobs")["items"] == []


def test_a_multipart_body_that_is_cut_short_is_refused(service, client):
    before = service.stored_files()
    body = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n' + csv_file()
    headers = {"Content-Type": "multipart/form-data; boundary=x"}

    assert "cut short" in problem_detail(client.upload(body, headers), 400)
    assert "malformed" in problem_detail(client.upload(csv_file(), headers), 400)
    assert service.stored_files() == before


@pytest.mark.parametrize("declared", [True, False])
def test_an_upload_over_the_limit_is_refused(service, client, declared):
    before = service.stored_files()
    content = b"1" * (MAX_UPLOAD_BYTES + 1)
    reply = client.upload(content if declared else iter([content]))

    assert f"{MAX_UPLOAD_BYTES:,} bytes" in problem_detail(reply, 413)
    assert service.stored_files() == before


def test_a_client_that_goes_away_halfway_leaves_nothing(service, client):
    before = service.stored_files()
    head = "POST /v1/spectra HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999\r\n"
    head += f"Authorization: {client.headers['authorization']}\r\n\r\n1,2\n"
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(head.encode() + bytes(BLOCK_BYTES))
        wait_until(lambda: service.stored_files() != before)

    wait_until(lambda: service.stored_files() == before)
    assert client.read("/v1/jobs")["items"] == []


def test_one_idempotency_key_sent_at_once_makes_one_job(service, client):
    before, headers = service.stored_files(), WAIT | {"Idempotency-Key": "run-17"}
    with ThreadPoolExecutor(6) as threads:
        replies = list(threads.map(client.upload, [csv_file()] * 6, [headers] * 6))

    assert len({reply.text for reply in replies}) == 1
    assert len(succeeded(replies[0])["spectrum_ids"]) == 1
    assert sum("idempotent-replayed" in reply.headers for reply in replies) == 5
    assert "different request" in problem_detail(client.upload(csv_file(1), headers), 422)
    other_metadata = client.upload(csv_file(), headers, metadata={"a": 1})
    assert "different request" in problem_detail(other_metadata, 422)
    assert len(service.stored_files() - before) == 3  # the upload, its receipt and its arrays
    with service.client() as another_project:
        assert succeeded(another_project.upload(csv_file(1), headers))
