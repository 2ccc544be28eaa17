"""The OpenAPI document says what the service does.

SCHEMATHESIS_EXAMPLES=200 makes the run a long one.
"""

import os
import subprocess
import sys

import jsonschema_rs

from tests.support.everything import fill_project
from tests.support.processes import environment
from tests.support.service import Client

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_schemathesis_finds_no_error_and_no_mismatch(compose, receiver, tmp_path):
    """On Postgres, the stricter database. Webhooks can reach only the tests' own receiver."""
    service, examples = compose[0], os.environ.get("SCHEMATHESIS_EXAMPLES")
    with service.client("admin") as admin:
        real = fill_project(admin, receiver)
        key = admin.headers["authorization"]
    lines = ["[[operations]]", 'exclude-method = "DELETE"', "[operations.parameters]"]
    lines += [f'"path.{name}" = "{value}"' for name, value in real.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines))

    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
    command += ["--header", f"Authorization: {key}", "--checks", ",".join(CHECKS)]
    command += ["--seed", "1", "--generation-database", "none", "--max-examples", examples or "5"]
    command += ["--phases", "examples,coverage,fuzzing" if examples else "examples,fuzzing"]
    command += ["--max-redirects", "0", "--suppress-health-check", "all"]
    env = environment({"no_proxy": "*"})
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    print(run.stdout, run.stderr)
    assert run.returncode == 0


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
