import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.support.commands import invoke
from tests.support.processes import run_tofpeak
from tests.support.service import Client
from tofpeak_cli.printing.peak_table import with_sigma
from tofpeak_store.errors import SetupError


def printed(*arguments, env=None):
    return invoke(*arguments, env=env).stdout


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [(15.02345, 0.00123, "15.0235 ± 0.0012"), (1234.4, 56, "1234 ± 56"), (1.5, None, "1.5")],
)
def test_a_value_is_printed_as_precisely_as_it_is_known(value, sigma, text):
    assert with_sigma(value + 1e-9, sigma) == text


def test_the_version_is_printed():
    assert printed("--version") == f"tofpeak {version('tofpeak')}\n"


def test_keys_are_made_listed_and_revoked(service):
    env = {"TOFPEAK_DATABASE_URL": service.database_url}
    key = printed("keys", "create", "lims", "--scope", "read", env=env).strip()
    with Client(service.url, key) as client:
        assert client.get("/v1/spectra").status_code == 200
        listing = printed("keys", "list", env=env)
        assert key not in listing
        assert service.admin_key[:8] not in listing
        (line,) = (line for line in listing.splitlines() if key[:11] in line)
        assert line.split()[2:5] == ["lims", "default", "read"]
        printed("keys", "revoke", line.split()[0], env=env)
        assert client.get("/v1/spectra").status_code == 401


def test_keys_finds_the_data_folder_of_serve(embedded):
    assert "TOFPEAK_API_KEY" in printed("keys", "list", "--data-dir", embedded.files.parent)


def test_a_fault_of_the_setup_is_a_sentence_with_no_password_in_it(tmp_path):
    assert "Set TOFPEAK_DATABASE_URL and TOFPEAK_BROKER_URL" in run_tofpeak("api").stderr
    url = f"postgresql://user:hunter2@/none?host={tmp_path}"
    refused = run_tofpeak("migrate", env={"TOFPEAK_DATABASE_URL": url})
    assert refused.returncode == 1
    assert refused.stderr.startswith("tofpeak: Cannot use the database")
    assert "hunter2" not in refused.stderr


@pytest.mark.parametrize("command", ["api", "worker"])
@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_a_broker_url_that_cannot_work_stops_the_start(store, command):
    urls = {name: getattr(store.settings, f"{name}_url") for name in ("database", "storage")}
    urls["broker"] = f"{store.settings.broker_url}?health_check_interval=10"
    with pytest.raises(SetupError, match="health_check_interval"):
        invoke(command, env={f"TOFPEAK_{name.upper()}_URL": url for name, url in urls.items()})


def test_the_command_loads_neither_server_nor_compiler_until_needed():
    code = "import sys; from tofpeak_cli.main import app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"celery", "fastapi", "numba", "sqlalchemy"} & set(loaded)
