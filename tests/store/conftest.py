import pytest
from botocore.retries.standard import ExponentialBackoff

from tests.support.stand_ins.s3 import ISOLATION, S3


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with S3(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """For a client that asks no other host, and does not pause between its tries."""
    for name, value in ISOLATION.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(ExponentialBackoff, "delay_amount", lambda *_: 0)
    return s3_server
