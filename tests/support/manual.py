"""Run the manual's examples as they are written."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support.processes import ROOT, environment

needs_curl = pytest.mark.skipif(
    not all(map(shutil.which, ["curl", "jq"])), reason="needs curl and jq"
)
_INTERPRETERS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [sys.executable, "-X", "utf8", "-c"],
}


def code(page, language):
    """A page's blocks in one language. `page.md#One#Two` takes only those under these headings."""
    name, *headings = page.split("#")
    text = (ROOT / "docs" / name).read_text()
    if headings:
        sections = dict(part.split("\n", 1) for part in text.split("\n## "))
        text = "".join(sections[heading] for heading in headings)
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def run_page(page, language, folder, client, **variables):
    """What a page's blocks print, given the client's service and key."""
    url, key = str(client.base_url), client.headers["authorization"].removeprefix("Bearer ")
    service = {"URL": url, "KEY": key, "TOFPEAK_URL": url, "TOFPEAK_API_KEY": key}
    env = environment({**service, "no_proxy": "*", **variables})
    command = [*_INTERPRETERS[language], code(page, language)]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
