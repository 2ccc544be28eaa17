from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from tofpeak_migrations import migrate, require_current_schema
from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError
from tofpeak_store.tables import Base


def test_the_migrations_make_the_schema_that_the_code_expects(store):
    with store.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_database_of_a_newer_release_is_left_alone(store):
    with store.database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer tofpeak"):
        migrate(store.database)


def test_migrations_that_start_together_take_turns(postgres):
    database = Database(postgres.new_database())
    with pytest.raises(SetupError, match="tofpeak migrate"):
        require_current_schema(database)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(migrate, [database] * 3))

    require_current_schema(database)
    database.close()
