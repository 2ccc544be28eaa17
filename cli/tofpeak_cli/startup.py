"""What the commands that open the service's data do first."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from sqlalchemy import URL

from tofpeak_store import database, logs
from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError
from tofpeak_store.settings import Settings

DATABASE_FILE = "tofpeak.sqlite"


def load_settings(**overrides: Any) -> Settings:
    """Read the environment, and set up logging as it says."""
    try:
        settings = Settings(**overrides)
    except ValidationError as error:
        faults = (f"TOFPEAK_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise SetupError(" ".join(faults)) from None
    logs.set_up(settings)
    return settings


def settings_for(data_dir: Path, broker_url: str = "") -> Settings:
    """The folder decides where data is, whatever TOFPEAK_*_URL may say."""
    folder = data_dir.expanduser().resolve()
    url = URL.create("sqlite", database=str(folder / DATABASE_FILE)).render_as_string()
    return load_settings(
        database_url=url,
        storage_url=str(folder / "files"),
        broker_url=broker_url,
        log_format=os.environ.get("TOFPEAK_LOG_FORMAT") or "text",  # a person is watching
    )


@contextmanager
def open_database(settings: Settings) -> Iterator[Database]:
    settings.require("database_url")
    opened = Database(settings.database_url)
    try:
        yield opened
    except database.OUTAGES as error:
        cause = getattr(error, "orig", error)
        raise SetupError(f"Cannot use the database: {cause}") from None
    finally:
        opened.close()
