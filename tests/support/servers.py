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

from tests.support.processes import Process, environment, free_port

_OWNER = {"user": "nobody"} if os.geteuid() == 0 else {}  # Postgres refuses to run as root


def find_postgres():
    """The folder of Postgres' programs, or None."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return installed[-1].parent if installed else None


class Postgres:
    """Can be stopped, and started again on the same port."""

    def __init__(self, programs, folder, durable):
        self.programs, self._folder, self._durable = programs, folder, durable
        self.port, self.password = free_port(), secrets.token_hex(8)

    def url(self, name="postgres"):
        return f"postgresql://tofpeak:{self.password}@127.0.0.1:{self.port}/{name}"

    def new_database(self, name=None, folder=None):
        """Its tables are kept in `folder`, if one is given."""
        name = name or f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            if folder:
                _hand_over(folder)
                connection.execute(f"CREATE TABLESPACE {name} LOCATION '{folder}'")
            connection.execute(f"CREATE DATABASE {name}" + f" TABLESPACE {name}" * bool(folder))
        return self.url(name)

    def set(self, **settings):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute("SET default_transaction_read_only = off")
            for name, value in settings.items():
                connection.execute(f"ALTER SYSTEM SET {name} = '{value}'")
            connection.execute("SELECT pg_reload_conf()")

    @contextmanager
    def read_only(self):
        """It refuses writes with the same error as a standby does."""
        self.set(default_transaction_read_only="on")
        try:
            yield
        finally:
            self.set(default_transaction_read_only="off")

    def offer_tls(self, certificate):
        """Beside plain connections. The file holds the key too."""
        copy = self._folder / "server.pem"
        shutil.copy(certificate, copy)
        copy.chmod(0o600)
        _hand_over(copy)
        self.set(ssl_cert_file=copy, ssl_key_file=copy, ssl="on")

    def run(self, program, *arguments):
        """The output of one of Postgres' client programs."""
        command = [self.programs / program, *arguments]
        return subprocess.check_output(command, env=environment(), text=True)

    def create(self):
        _hand_over(self._folder)
        (self._folder / "password").write_text(self.password)
        (self._folder / "password").chmod(0o644)
        create = [self.programs / "initdb", "-D", "data", "-U", "tofpeak", "-E", "UTF8"]
        create += ["--no-locale", "--no-sync", "--auth", "scram-sha-256", "--pwfile", "password"]
        subprocess.run(create, cwd=self._folder, check=True, stdout=subprocess.DEVNULL, **_OWNER)

    def start(self):
        run = [self.programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", self.port]
        run, log = [*run, "-k", "", *["-F"] * (not self._durable)], self._folder / "log"
        self.process = Process(run, log, None, signal.SIGINT, cwd=self._folder, **_OWNER)
        self.process.wait_until(self._answers)

    def _answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def running_postgres(programs, durable=False):
    with tempfile.TemporaryDirectory(prefix="tofpeak-postgres-") as folder:
        server = Postgres(programs, Path(folder), durable)
        server.create()
        try:
            server.start()
            yield server
        finally:
            server.process.stop()


def _hand_over(folder):
    if _OWNER:
        shutil.chown(folder, **_OWNER)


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
