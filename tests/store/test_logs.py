import json
import logging

import pytest

from tofpeak_store import logs
from tofpeak_store.settings import Settings

SETTINGS = Settings(api_key="chosen-key", s3_secret_key="bucket+secret", log_format="json")


def line(message, settings=SETTINGS, **more):
    return logs._Formatter(settings).format(logging.makeLogRecord({"msg": message, **more}))


def test_a_line_has_the_ids_of_its_context_and_no_others():
    with logs.context(request_id="r"):
        logs.add_to_context(job_id="j")
        inside = json.loads(line("two\nlines"))
    assert (inside["request_id"], inside["job_id"], inside["message"]) == ("r", "j", "two\nlines")
    assert not {"request_id", "job_id"} & set(json.loads(line("later")))


@pytest.mark.parametrize("log_format", ["json", "text"])
@pytest.mark.parametrize(
    ("around", "secret"),
    [
        ("cannot reach redis://{}@broker:6379/0", ":p@ss"),
        ("postgresql://db/name?password={}&sslmode=require", "hunter2"),
        ("Authorization: Bearer {}", "any.token"),
        ("/v1/jobs/{}", "tp_" + "ab" * 24),
        ("signed with {}", "whsec_AbC+/="),
        ("key {}", "chosen-key"),
        ("key {}", "bucket+secret"),
    ],
)
def test_a_secret_is_masked_in_message_traceback_and_fields(around, secret, log_format):
    text, settings = around.format(secret), SETTINGS.model_copy(update={"log_format": log_format})
    with logs.context(path=text):
        logged = line(text, settings, exc_info=(OSError, OSError(text), None))
    assert around.format("***") in logged
    assert secret not in logged
