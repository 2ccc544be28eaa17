from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import make_url, select, text
from sqlalchemy.exc import IntegrityError

from tests.support.samples.jobs import submit_upload
from tofpeak_migrations import changing_schema, migrate, require_current_schema, trigrams
from tofpeak_store.database import Database
from tofpeak_store.errors import SetupError
from tofpeak_store.ids import new_id
from tofpeak_store.job_state import jobs
from tofpeak_store.tables import Base, DeliveryRow, WebhookRow


def test_the_migrations_make_the_schema_that_the_code_expects(store):
    with store.database.engine.connect() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), Base.metadata)
    extra = set(trigrams.INDEXES) if connection.dialect.name == "postgresql" else set()
    assert {(change, item.name) for change, item in differences} == {
        ("remove_index", name) for name in extra
    }


def test_trigram_indexes_wait_for_a_user_who_may_not_add_their_extension(postgres, caplog):
    url = make_url(postgres.new_database())
    admin = Database(url.render_as_string(hide_password=False))
    with admin.writing() as session:
        session.execute(text("CREATE USER humble PASSWORD 'humble'"))
        session.execute(text("GRANT ALL ON SCHEMA public TO humble"))
    database = Database(url.set(username="humble", password="humble").render_as_string(False))

    def indexes():
        with database.reading() as session:
            return set(session.scalars(text("SELECT indexname FROM pg_indexes")))

    migrate(database)
    require_current_schema(database)
    assert "CREATE EXTENSION pg_trgm" in caplog.text
    assert not indexes() & set(trigrams.INDEXES)

    with admin.writing() as session:
        session.execute(text("CREATE SCHEMA elsewhere; GRANT USAGE ON SCHEMA elsewhere TO humble"))
        session.execute(text("CREATE EXTENSION pg_trgm SCHEMA elsewhere"))
    migrate(database)
    assert indexes() >= set(trigrams.INDEXES)
    for each in (admin, database):
        each.close()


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


def test_a_migration_can_rebuild_a_table_that_others_refer_to(project):
    """SQLite does so for most changes to a column."""
    database = project.store.database
    with database.writing() as session:
        hook = {"url": "", "events": ["job.cancelled"], "secret": ""}
        session.add(WebhookRow(id=new_id("webhook"), project_id=project.id, **hook))
    jobs.cancel(project, submit_upload(project).id)

    with changing_schema(database) as connection:
        for table in ("webhooks", "jobs"):
            with Operations(MigrationContext.configure(connection)).batch_alter_table(table) as t:
                t.alter_column("created_at", nullable=True)
    with database.reading() as session:
        assert len(session.scalars(select(DeliveryRow)).all()) == 1
    with pytest.raises(IntegrityError), database.writing() as session:
        session.execute(text("DELETE FROM jobs"))


def test_commits_reach_the_disk_whatever_the_server_prefers(postgres):
    lax = "-c%20synchronous_commit%3Doff%20-c%20default_transaction_isolation%3Dserializable"
    database = Database(f"{postgres.url()}?options={lax}")
    with database.writing() as session:
        assert session.scalar(text("SHOW synchronous_commit")) == "on"
        assert session.scalar(text("SHOW transaction_isolation")) == "read committed"
    database.close()
