"""The client that openapi-python-client makes of a service's document."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import attrs

from tests.support.processes import environment

GENERATOR = Path(sys.prefix) / "generator"


def generate(document, folder):
    """With the default settings. Importing `tofpeak_client` from `folder` then gives it."""
    (folder / "openapi.json").write_text(json.dumps(document))
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    command += ["--path", "openapi.json", "--output-path", ".", "--overwrite"]
    with_ruff = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = environment({"PYTHONPATH": GENERATOR, "PATH": with_ruff})
    run = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


class Generated:
    """Calls operations by their ids, and holds every reply to what was sent over the wire."""

    def __init__(self, document, client):
        self.operations = {
            operation["operationId"]: operation | {"method": method, "path": path}
            for path, methods in document["paths"].items()
            for method, operation in methods.items()
        }
        self.succeeded = set()
        self.models = importlib.import_module("tofpeak_client.models")
        self.File = importlib.import_module("tofpeak_client.types").File
        key = client.headers["authorization"].removeprefix("Bearer ")
        self._client = importlib.import_module("tofpeak_client").AuthenticatedClient(
            str(client.base_url), key, raise_on_unexpected_status=True
        )
        self._client.set_httpx_client(client)

    def function(self, name):
        tag = self.operations[name]["tags"][0].replace("-", "_")
        return importlib.import_module(f"tofpeak_client.api.{tag}.{name}").sync_detailed

    def __call__(self, name, /, *path, refusable=False, **arguments):
        reply = self.function(name)(*path, client=self._client, **arguments)
        parsed = reply.parsed
        if isinstance(parsed, self.File):
            assert parsed.payload.getvalue() == reply.content, name
        elif reply.content and "json" in reply.headers["content-type"]:
            assert_typed(parsed, name)
            assert _without_zones(parsed.to_dict()) == _without_zones(json.loads(reply.content))
        else:
            assert (parsed or "") == reply.content.decode(), name
        if reply.status_code < 300:
            self.succeeded.add(name)
        else:
            assert refusable, reply.content
        return parsed


def assert_typed(value, where):
    """The wrong member of a union would leave a dictionary, or fields that it does not know."""
    assert not isinstance(value, dict), f"{where} has no class"
    if isinstance(value, list):
        for item in value:
            assert_typed(item, f"{where}[]")
    elif attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False)
        unknown = fields.pop("additional_properties", {})
        assert not (fields and unknown), f"{where} is a {type(value).__name__}, without {unknown}"
        for name, field in fields.items():
            assert_typed(field, f"{where}.{name}")


def _without_zones(data):
    return json.loads(json.dumps(data).replace('+00:00"', 'Z"'))
