"""The OpenAPI document says what the service does.

SCHEMATHESIS_EXAMPLES=200 makes the run a long one.
"""

import json
import os
import subprocess
import sys

import jsonschema_rs
import pytest

from tests.support.processes import ROOT, environment
from tests.support.samples.everything import fill_project
from tests.support.service import Client

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
]
LONG_RUN = os.environ.get("SCHEMATHESIS_EXAMPLES")
DECLARED_LINKS_ONLY = """
generation.mode = "positive"
phases.stateful.max-steps = 40
phases.stateful.inference.algorithms = []
"""

pytestmark = [pytest.mark.timeout(0)] if LONG_RUN else []


@pytest.fixture
def admin(compose):
    """On Postgres, the stricter database. Webhooks can reach only the tests' own receiver."""
    with compose[0].client("admin") as admin:
        yield admin


def run_schemathesis(admin, folder, config, phases, examples):
    """Return the calls that it made."""
    (folder / "schemathesis.toml").write_text(config)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{admin.base_url}/openapi.json"]
    command += ["--header", f"Authorization: {admin.headers['authorization']}"]
    command += ["--checks", ",".join(CHECKS), "--phases", phases, "--max-examples", examples]
    command += ["--seed", "1", "--generation-database", "none"]
    command += ["--max-redirects", "0", "--suppress-health-check", "all"]
    env = {
        "no_proxy": "*",
        "PHASES": phases,
        "OWN_KEY_ID": admin.read("/v1/keys")["items"][-1]["id"],
    }
    env["SCHEMATHESIS_HOOKS"] = ROOT / "tests/support/schemathesis_hooks.py"
    run = subprocess.run(command, cwd=folder, env=environment(env), capture_output=True, text=True)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    assert admin.get("/v1/keys").status_code == 200
    return list(map(json.loads, (folder / "calls.jsonl").read_text().splitlines()))


def test_schemathesis_finds_no_error_and_no_mismatch(admin, receiver, tmp_path):
    lines = ["[[operations]]", 'exclude-method = "DELETE"', "[operations.parameters]"]
    lines += [f'"path.{name}" = "{id_}"' for name, id_ in fill_project(admin, receiver).items()]
    phases = "examples,coverage,fuzzing" if LONG_RUN else "examples,fuzzing"
    calls = run_schemathesis(admin, tmp_path, "\n".join(lines), phases, LONG_RUN or "5")
    paths = admin.read("/openapi.json")["paths"]
    routes = {(method.upper(), path) for path in paths for method in paths[path]}
    assert routes - {(call["method"], call["route"]) for call in calls} == set()


def test_schemathesis_finds_none_in_sequences_of_calls(admin, receiver, tmp_path):
    """A long run also follows the links that Schemathesis infers. test_links.py follows all."""
    fill_project(admin, receiver)
    config = "phases.stateful.max-steps = 40" if LONG_RUN else DECLARED_LINKS_ONLY
    calls = run_schemathesis(admin, tmp_path, config, "stateful", LONG_RUN or "8")
    on_real_ids = {
        call["method"] for call in calls if "{" in call["route"] and call["status"] < 300
    }
    assert {"GET", "PATCH", "DELETE"} <= on_real_ids


def test_every_reply_is_typed_and_every_example_fits_its_schema(embedded):
    with Client(embedded.url) as client:
        document = client.read("/openapi.json")
    for path, methods in document["paths"].items():
        for operation in methods.values():
            assert operation["description"], path
            for status, reply in operation["responses"].items():
                schemas = [each.get("schema") for each in reply.get("content", {}).values()]
                assert status == "204" or (schemas and all(schemas)), (path, status)

    schemas = document["components"]["schemas"]
    assert all("description" in field for field in schemas["Peak"]["properties"].values())
    with_examples = {name: each["examples"] for name, each in schemas.items() if "examples" in each}
    assert {"Peak", "Job", "Problem", "Message"} <= set(with_examples)
    for name, (example,) in with_examples.items():
        jsonschema_rs.validate(document | {"$ref": f"#/components/schemas/{name}"}, example)
