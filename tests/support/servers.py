"""Private Postgres and Redis servers on free loopback ports."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import redis

from tests.support.processes import Process, free_port


def find_postgres():
    """The folder of Postgres' programs, or None."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return installed[-1].parent if installed else None


class Postgres:
    def __init__(self):
        self.port, self.password = free_port(), secrets.token_hex(8)

    def url(self, name="postgres"):
        return f"postgresql://tofpeak:{self.password}@127.0.0.1:{self.port}/{name}"

    def new_database(self, name=None):
        name = name or f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def running_postgres(programs):
    server = Postgres()
    owner = {"user": "nobody"} if os.geteuid() == 0 else {}  # Postgres refuses to run as root
    with tempfile.TemporaryDirectory(prefix="tofpeak-postgres-") as name:
        folder = Path(name)
        if owner:
            shutil.chown(folder, **owner)
        (folder / "password").write_text(server.password)
        (folder / "password").chmod(0o644)
        create = [programs / "initdb", "-D", "data", "-U", "tofpeak", "-E", "UTF8", "--no-locale"]
        create += ["--no-sync", "--auth", "scram-sha-256", "--pwfile", "password"]
        subprocess.run(create, cwd=folder, check=True, stdout=subprocess.DEVNULL, **owner)
        run = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", server.port]
        run += ["-k", "", "-F"]
        with Process(run, folder / "log", None, signal.SIGINT, cwd=folder, **owner) as process:
            process.wait_until(server.answers)
            yield server


class Redis:
    """Can be stopped, and started again on the same port."""

    def __init__(self, command, folder):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        place = ["--bind", "127.0.0.1", "--port", self.port, "--dir", folder, "--save", ""]
        self._command, self._log = [*command, *place], folder / "redis.log"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = Process(self._command, self._log, stop_signal=signal.SIGKILL)
        self.process.wait_until(self._answers)

    def stop(self):
        self.process.stop()

    def _answers(self):
        try:
            return redis.Redis.from_url(self.url).ping()
        except redis.AuthenticationError:
            return True
        except redis.ConnectionError:
            return False
