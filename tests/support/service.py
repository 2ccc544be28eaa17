"""The service as real processes, and a client for it."""

import json
import re
import secrets
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import yaml

from tests.support.processes import ROOT, TOFPEAK, Process, free_port, run_tofpeak
from tests.support.servers import Redis
from tofpeak_store.database import Database
from tofpeak_store.records.keys import create_key

WAIT = {"Prefer": "wait=120"}
MAX_UPLOAD_BYTES = 20_000_000


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=150, trust_env=False)

    def read(self, path, **params):
        reply = self.get(path, params=params or None)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def upload(self, content, headers=WAIT, **params):
        text = {n: v if isinstance(v, str) else json.dumps(v) for n, v in params.items()}
        return self.post("/v1/spectra", content=content, params=text, headers=headers)

    def every(self, path, **params):
        """The items of all pages."""
        page = self.read(path, **params)
        rest = self.every(path, **params | {"cursor": page["next"]}) if page["next"] else []
        return page["items"] + rest

    def add_spectra(self, content, **params):
        return succeeded(self.upload(content, **params))["spectrum_ids"]

    def run(self, **spec):
        """Run a job to its end, and return its result."""
        return succeeded(self.post("/v1/jobs", json=spec, headers=WAIT))

    def finished(self, job_id):
        return self.get(f"/v1/jobs/{job_id}", headers=WAIT).json()

    def is_ready(self):
        try:
            return self.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False


def succeeded(reply):
    assert reply.status_code == 200, reply.text
    assert reply.json()["status"] == "succeeded", reply.text
    return reply.json()["result"]


def problem_detail(reply, status):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()["detail"]


@dataclass
class Service:
    url: str
    database_url: str
    files: Path
    admin_key: str

    def client(self, scope="write", project=None):
        """By default in a new project, so that tests which share a service share no data."""
        database = Database(self.database_url)
        key = create_key(database, "test", scope, project or secrets.token_hex(8))
        database.close()
        return Client(self.url, key)

    def stored_files(self):
        return {path for path in self.files.rglob("*") if path.is_file()}


@contextmanager
def serving(folder, *options, env=None):
    """`tofpeak serve`, and its URL, as soon as it has one."""
    command = [*TOFPEAK, "serve", "--port", 0, "--data-dir", folder / "data", *options]
    with Process(command, folder / "serve.log", env) as process:
        yield process, process.wait_until(lambda: re.search(r"http://\S+", process.output))[0]


@contextmanager
def embedded_service(folder, webhook_hosts=""):
    key = secrets.token_hex(16)
    env = {"TOFPEAK_API_KEY": key, "TOFPEAK_MAX_UPLOAD_BYTES": MAX_UPLOAD_BYTES}
    env["TOFPEAK_WEBHOOK_HOSTS"] = webhook_hosts
    with serving(folder, "--concurrency", 2, env=env) as (process, url), Client(url) as client:
        process.wait_until(client.is_ready)
        yield Service(url, f"sqlite:///{folder}/data/tofpeak.sqlite", folder / "data/files", key)


def compose_services(**replacements):
    """The services of docker-compose.yml, with each `${NAME:?}` and each other text replaced."""
    text = (ROOT / "docker-compose.yml").read_text()
    text = re.sub(r"\$\{(\w+):\?[^}]*\}", r"<\1>", text)
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return yaml.safe_load(text)["services"]


@contextmanager
def compose_service(folder, postgres, webhook_hosts=""):
    """The commands, settings and health checks of docker-compose.yml, as plain processes."""
    key, port = secrets.token_hex(16), free_port()
    passwords = {"<REDIS_PASSWORD>": "a-password", "<POSTGRES_PASSWORD>": postgres.password}
    redis = Redis(compose_services(**passwords)["redis"]["command"], folder)
    places = {
        "8000": port,
        "0.0.0.0": "127.0.0.1",
        "postgres:5432": f"127.0.0.1:{postgres.port}",
        "redis:6379": f"127.0.0.1:{redis.port}",
        "URL: /data": f"URL: {folder}/files",
        "${TOFPEAK_WEBHOOK_HOSTS:-}": json.dumps(webhook_hosts),
    }
    services = compose_services(**places, **passwords, **{"<TOFPEAK_API_KEY>": key})
    database_url = postgres.new_database("tofpeak")
    migration = services["migrate"]
    assert run_tofpeak(*migration["command"][1:], env=migration["environment"]).returncode == 0
    with ExitStack() as stack:
        stack.enter_context(redis)
        client = stack.enter_context(Client(f"http://127.0.0.1:{port}"))
        for name in ("api", "worker"):
            env = services[name]["environment"] | {"TOFPEAK_MAX_UPLOAD_BYTES": MAX_UPLOAD_BYTES}
            command = [*TOFPEAK, *services[name]["command"][1:]]
            process = stack.enter_context(Process(command, folder / f"{name}.log", env))
        process.wait_until(client.is_ready)
        yield Service(str(client.base_url), database_url, folder / "files", key), services
