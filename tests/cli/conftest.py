import pytest

from tests.support.stand_ins.stand_in import StandIn
from tofpeak_cli.client import connection


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_PAUSE", 0.01)
    with StandIn() as server:
        yield server


@pytest.fixture
def env(embedded):
    """The variables that lead a command to an empty project of a real service."""
    with embedded.client() as client:
        key = client.headers["Authorization"].removeprefix("Bearer ")
    return {"TOFPEAK_URL": embedded.url, "TOFPEAK_API_KEY": key}
