"""What has been sent, kept across restarts. Holding it open keeps a second watcher out."""

import sqlite3
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from tofpeak.types.errors import InputError

Stage: TypeAlias = Literal["sent", "done", "refused", "failed", "due"]
"""`sent` has a job to follow. `refused` is the file's fault, and `failed` the service's."""

_VERSION = 1
_SCHEMA = f"""
    CREATE TABLE IF NOT EXISTS entries (
        name BLOB PRIMARY KEY, signature TEXT, stage TEXT, key TEXT, job_id TEXT, failures INTEGER
    );
    PRAGMA user_version = {_VERSION};
"""


@dataclass(frozen=True)
class Entry:
    signature: str = ""
    stage: Stage = "due"
    key: str = ""
    job_id: str = ""
    failures: int = 0
    """Part of the idempotency key, so that a new try is not answered with the job that failed."""


class Ledger:
    """SQLite's lock works on every system, and ends with the process however that ends."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "sent.sqlite"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._file, timeout=0.5, isolation_level=None)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"Cannot write in {folder}: {error}. Give a --state-dir.") from None
        try:
            self.entries = self._load()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def get(self, name: str) -> Entry:
        return self.entries.get(name) or Entry()

    def put(self, name: str, entry: Entry) -> None:
        row = (name.encode(errors="surrogatepass"), *astuple(entry))
        try:
            self._database.execute("REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?)", row)
        except sqlite3.Error as error:
            raise InputError(f"Cannot write to {self._file}: {error}.") from None
        self.entries[name] = entry

    def _load(self) -> dict[str, Entry]:
        try:
            self._database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            if self._database.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
                raise InputError(f"A newer tofpeak wrote {self._file}. Upgrade this one.")
            self._database.executescript(_SCHEMA)
            rows = self._database.execute("SELECT * FROM entries ORDER BY rowid").fetchall()
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError("Another `tofpeak watch` is watching this folder.") from None
            raise InputError(
                f"Cannot use {self._file}: {error}. If it is damaged, delete it: the service "
                "recognises the files that it already has."
            ) from None
        return {name.decode(errors="surrogatepass"): Entry(*rest) for name, *rest in rows}
