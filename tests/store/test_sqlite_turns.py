import pytest
from sqlalchemy import event, exc

from tofpeak_store.database import Database, is_outage
from tofpeak_store.sql.sqlite_turns import turn_to_write


def test_a_writer_keeps_its_turn_until_after_its_commit(tmp_path):
    file = tmp_path / "db"
    database, refusals = Database(f"sqlite:///{file}"), []

    def try_to_write(_session):
        with pytest.raises(exc.OperationalError, match="writing") as refusal:
            turn_to_write(file, 0.01).__enter__()
        refusals.append(refusal.value)

    with database.writing() as session:
        session.connection().exec_driver_sql("CREATE TABLE t (x)")
        event.listen(session, "after_commit", try_to_write)
    with turn_to_write(file, 1):
        assert [is_outage(refusal) for refusal in refusals] == [True]
    database.close()
