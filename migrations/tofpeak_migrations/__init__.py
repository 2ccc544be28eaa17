"""Alembic migrations: the only way that a schema is made or changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from tofpeak_migrations.trigrams import add_trigram_indexes
from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError

_LOCK = int.from_bytes(b"tofpeak")  # any number that other programs are unlikely to lock


def migrate(database: Database) -> None:
    """Bring the schema up to date in one transaction. Safe to repeat, and to run twice at once."""
    with changing_schema(database) as connection:
        if not _is_current(connection):
            command.upgrade(configure(connection), "head")
            _check_references(connection)
        if connection.dialect.name == "postgresql":
            add_trigram_indexes(connection)


@contextmanager
def changing_schema(database: Database) -> Iterator[Connection]:
    """SQLite alters a table by dropping it for a copy. With foreign keys on, that would fail, or
    delete the rows that cascade from it. They can be turned off only outside a transaction."""
    with database.turn_to_write(), database.engine.connect() as connection:
        connection.execution_options(writing=True)
        on_sqlite = connection.dialect.name == "sqlite"
        if on_sqlite:
            connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            connection.detach()  # so that it never returns to the pool
        with connection.begin():
            if not on_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
            yield connection


def require_current_schema(database: Database) -> None:
    with database.reading() as session:
        if not _is_current(session.connection()):
            raise SetupError("The database's schema is missing or old. Run `tofpeak migrate`.")


def configure(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def _check_references(connection: Connection) -> None:
    on_sqlite = connection.dialect.name == "sqlite"
    if on_sqlite and (broken := connection.exec_driver_sql("PRAGMA foreign_key_check").first()):
        raise SetupError(
            f"The migration would leave rows of {broken[0]} without their {broken[2]}, so nothing "
            "was changed. Keep using the earlier release, and tell the maintainers."
        )


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(configure(connection))
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError("The database was written by a newer tofpeak. Upgrade this one.")
    return revision == scripts.get_current_head()
