"""`make freeze`: record what the version in pyproject.toml offers and stores, as later ones must.

The data is made by a real `tofpeak serve`. Its rows are then copied to Postgres and dumped from
there too, so that both dumps share one folder of files and one set of replies.
"""

import json
import shutil
import sqlite3
import sys
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

from sqlalchemy import func, insert, select, update

from tests.releases import stored_data
from tests.releases.http_surface import without_prose
from tests.releases.python_surface import python_surface
from tests.support.processes import ROOT, wait_until
from tests.support.servers import find_postgres, running_postgres
from tests.support.service import Client, serving
from tests.support.stand_ins.receiver import Receiver
from tofpeak_migrations import migrate
from tofpeak_store.database import Database
from tofpeak_store.notifications.webhooks import SECRET_PREFIX
from tofpeak_store.tables import Base, WebhookRow


def freeze(target, scratch, postgres):
    with Receiver() as receiver:
        env = {"TOFPEAK_API_KEY": stored_data.KEY, "TOFPEAK_WEBHOOK_HOSTS": receiver.host}
        with serving(scratch, env=env) as (process, url), Client(url, stored_data.KEY) as admin:
            process.wait_until(admin.is_ready)
            stored_data.fill(admin, receiver.url())
            _wait_for_delivery(admin)
            replies, openapi = stored_data.read_everything(admin), admin.read("/openapi.json")
    shutil.copytree(scratch / "data/files", target / "files")
    _write(target / "replies.json", replies, depth=1)
    _write(target / "openapi.json", without_prose(openapi), depth=3)
    _write(target / "python.json", python_surface(), depth=1)
    _dump(scratch / "data/tofpeak.sqlite", postgres, target)


def _wait_for_delivery(admin):
    (webhook,) = admin.every("/v1/webhooks")
    wait_until(lambda: admin.every(f"/v1/webhooks/{webhook['id']}/deliveries", status="delivered"))


def _dump(sqlite_file, postgres, target):
    url = postgres.new_database()
    with closing(Database(f"sqlite:///{sqlite_file}")) as source, closing(Database(url)) as copy:
        with source.writing() as session:
            session.execute(update(WebhookRow).values(secret=f"{SECRET_PREFIX}AAAA"))
        migrate(copy)
        _copy_rows(source, copy)
    with closing(sqlite3.connect(sqlite_file)) as connection:
        (target / "sqlite.sql").write_text("\n".join(connection.iterdump()) + "\n")
    lines = postgres.run("pg_dump", "--no-owner", "--no-privileges", url).splitlines()
    # An older psql does not know these commands.
    kept = [x for x in lines if x and not x.startswith(("--", "\\restrict", "\\unrestrict"))]
    (target / "postgres.sql").write_text("\n".join(kept) + "\n")


def _copy_rows(source, copy):
    with source.reading() as old, copy.writing() as new:
        for table in Base.metadata.sorted_tables:
            if rows := [row._asdict() for row in old.execute(select(table))]:
                new.execute(insert(table), rows)
                if (serial := table.autoincrement_column) is not None:
                    sequence = func.pg_get_serial_sequence(table.name, serial.name)
                    new.execute(select(func.setval(sequence, func.max(serial))))


def _write(path, document, depth):
    path.write_text(_lines(document, depth) + "\n")


def _lines(node, depth):
    """JSON with a line for each key down to `depth`, which keeps it small and its diffs legible."""
    if depth == 0 or not isinstance(node, dict):
        return json.dumps(node, separators=(",", ":"), ensure_ascii=False)
    entries = (f"{json.dumps(key)}: {_lines(value, depth - 1)}" for key, value in node.items())
    return "{\n" + ",\n".join(entries) + "\n}"


if __name__ == "__main__":
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    target = Path(__file__).with_name(version)
    if target.exists():
        sys.exit(f"{version} has its record, which stays once released. Raise the version first.")
    programs = find_postgres() or sys.exit("Postgres is not installed.")
    with tempfile.TemporaryDirectory() as scratch, running_postgres(programs) as postgres:
        freeze(target, Path(scratch), postgres)
    print(f"Wrote tests/releases/{version}")
