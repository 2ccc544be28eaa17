"""The OpenAPI document says what the service does.

SCHEMATHESIS_EXAMPLES=200 makes the run a long one.
"""

import os
import subprocess
import sys

from tests.support.everything import fill_project
from tests.support.processes import environment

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
