"""What the commands that open the service's data do first."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from sqlalchemy import URL

from tofpeak_cli.service.running import DEFAULT_DATA_DIR
from tofpeak_store import database, logs
from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError
from tofpeak_store.job_state.broker import Broker
from tofpeak_store.settings import Settings
from tofpeak_store.store import Store

DATABASE_FILE = "tofpeak.sqlite"

log = logging.getLogger("tofpeak_store")  # in the format of the service, not of the command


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


def settings_of_installation(data_dir: Path | None) -> Settings:
    """Those of the given folder, or else of TOFPEAK_DATABASE_URL, or else of the usual folder."""
    folder = (data_dir or DEFAULT_DATA_DIR).expanduser()
    if data_dir is None and os.environ.get("TOFPEAK_DATABASE_URL"):
        return load_settings()
    if (folder / DATABASE_FILE).exists():
        return settings_for(folder)
    raise SetupError(
        f"{folder} holds no tofpeak data. Give the --data-dir that `tofpeak serve` has used, "
        "or set TOFPEAK_DATABASE_URL."
    )


def check_back_ends(settings: Settings) -> None:
    """A URL that can never work stops the start. Storage that is away may come back."""
    Broker(settings.broker_url)
    store = Store(settings)
    with closing(store.database):
        try:
            store.storage.guard()
        except OSError as error:
            log.error("Uploads and jobs wait for storage: %s", error)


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
