"""Alembic migrations: the only way that a schema is made or changed."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError

_LOCK = int.from_bytes(b"tofpeak")  # any number that other programs are unlikely to lock


def migrate(database: Database) -> None:
    """Bring the schema up to date in one transaction. Safe to repeat, and to run twice at once."""
    with database.writing() as session:
        connection = session.connection()
        if connection.dialect.name == "postgresql":
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        if not _is_current(connection):
            command.upgrade(configure(connection), "head")


def require_current_schema(database: Database) -> None:
    with database.reading() as session:
        if not _is_current(session.connection()):
            raise SetupError("The database's schema is missing or old. Run `tofpeak migrate`.")


def configure(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(configure(connection))
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError("The database was written by a newer tofpeak. Upgrade this one.")
    return revision == scripts.get_current_head()
