"""What has been sent, kept across restarts. Holding it open keeps a second watcher out."""

import sqlite3
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from tofpeak.types.errors import InputError

Stage: TypeAlias = Literal["sent", "done", "refused", "failed", "due"]
"""`sent` has a job to follow. `refused` is the file's fault, and `failed` the service's."""

_VERSION = 2
_SCHEMA = f"""
    CREATE TABLE IF NOT EXISTS entries (
        name BLOB PRIMARY KEY, signature TEXT, stage TEXT, key TEXT, job_id TEXT, failures INTEGER
    );
    CREATE TABLE IF NOT EXISTS contents (
        job_id TEXT PRIMARY KEY, name BLOB, inode TEXT, digest TEXT, request TEXT, metadata TEXT,
        main_size INTEGER, main_sha256 TEXT
    );
    CREATE INDEX IF NOT EXISTS contents_by_name ON contents (name);
    CREATE INDEX IF NOT EXISTS contents_by_inode ON contents (inode);
    CREATE INDEX IF NOT EXISTS contents_by_digest ON contents (digest);
    INSERT OR IGNORE INTO contents SELECT job_id, name, '', signature, '', '{{}}', 0, ''
        FROM entries WHERE stage IN ('sent', 'done') AND (SELECT * FROM pragma_user_version) = 1;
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


@dataclass(frozen=True)
class Content:
    """What a job was sent, under whatever name."""

    job_id: str
    name: str
    inode: str
    digest: str
    """The checksums of its files. Release 0.1.0 kept none, so there it is their signature."""
    request: str
    """A checksum of what was said about them."""
    metadata: str
    main_size: int
    main_sha256: str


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
        self._run("REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?)", _raw(name), *astuple(entry))
        self.entries[name] = entry

    def forget(self, name: str) -> None:
        self._run("DELETE FROM entries WHERE name = ?", _raw(name))
        self.entries.pop(name, None)

    def contents(self, **wanted: str) -> Iterator[Content]:
        """Those with one value, such as `name="a.csv"`, latest first."""
        ((field, value),) = wanted.items()
        query = f"SELECT * FROM contents WHERE {field} = ? ORDER BY rowid DESC"
        rows = self._run(query, _raw(value) if field == "name" else value)
        return (Content(job_id, _text(name), *rest) for job_id, name, *rest in rows)

    def put_content(self, content: Content) -> None:
        job_id, name, *rest = astuple(content)
        self._run(
            "REPLACE INTO contents VALUES (?, ?, ?, ?, ?, ?, ?, ?)", job_id, _raw(name), *rest
        )

    def forget_content(self, job_id: str) -> None:
        self._run("DELETE FROM contents WHERE job_id = ?", job_id)

    def _run(self, statement: str, *values: Any) -> list[Any]:
        try:
            return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"Cannot write to {self._file}: {error}.") from None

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
        return {_text(name): Entry(*rest) for name, *rest in rows}


def _raw(name: str) -> bytes:
    """A file's name need not be valid text."""
    return name.encode(errors="surrogatepass")


def _text(name: bytes) -> str:
    return name.decode(errors="surrogatepass")
