import json
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support.processes import environment, living, run_tofpeak, wait_until
from tests.support.samples.uploads import assert_has_the_masses, csv_file
from tests.support.service import Client, serving

ONE_PROCESS = ("--concurrency", 1)


def test_results_and_the_first_key_survive_sigterm_and_queued_work_survives_sigkill(tmp_path):
    with serving(tmp_path, *ONE_PROCESS) as (first, url):
        key = first.wait_until(lambda: re.search(r"tp_\w+", first.output))[0]
        with Client(url, key) as client:
            (id_,) = client.add_spectra(csv_file())
            peaks = client.read(f"/v1/spectra/{id_}/peaks")
        family = first.descendants()
        assert first.stop(signal.SIGTERM) == 0
        assert len(family) >= 5
        assert living(family) == []
        assert "Traceback" not in first.output
    stored = (path for path in (tmp_path / "data").rglob("*") if path.is_file())
    assert not any(key.encode() in path.read_bytes() for path in stored)

    short_lease = {"TOFPEAK_LEASE_SECONDS": 2}
    with serving(tmp_path, *ONE_PROCESS, env=short_lease) as (second, url), Client(url, key) as c:
        assert c.read(f"/v1/spectra/{id_}/peaks") == peaks
        assert "tp_" not in second.output
        job_id = c.upload(csv_file(1), headers={}).json()["id"]
        family = second.descendants()
        if sys.platform == "linux":  # elsewhere nothing ends the children of a killed process
            second.stop(signal.SIGKILL)
            wait_until(lambda: not living(family))

    with serving(tmp_path, *ONE_PROCESS) as (_, url), Client(url, key) as client:
        (id_,) = client.finished(job_id)["result"]["spectrum_ids"]
        assert_has_the_masses(client.read(f"/v1/spectra/{id_}/peaks")["items"])


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_demo_prints_lines_that_work_as_pasted_and_ctrl_c_stops_everything(tmp_path):
    folder = tmp_path / "a lab's 100% data?"
    folder.mkdir()
    with serving(folder, "--demo", *ONE_PROCESS) as (process, _):
        process.wait_until(lambda: "Ctrl-C" in process.output)
        assert process.output.count("±") > 8
        env = environment({"no_proxy": "*"})
        lines = re.findall(r"curl .*", process.output)
        peaks, job = (json.loads(subprocess.check_output(x, shell=True, env=env)) for x in lines)
        assert len(peaks["items"]) > 10
        assert job["status"] == "succeeded"

        family = process.descendants()
        os.killpg(process.popen.pid, signal.SIGINT)  # as a terminal does
        assert process.popen.wait(40) == 0
        assert living(family) == []
        assert "Traceback" not in process.output


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a killed worker leaves orphans")
def test_serve_restarts_whatever_dies(tmp_path):
    env = {"TOFPEAK_API_KEY": "key"}
    with serving(tmp_path, *ONE_PROCESS, env=env) as (process, url):
        family = process.wait_until(lambda: len(found := process.descendants()) >= 3 and found)
        for pid in family:
            os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not living(family))

        with Client(url, "key") as client:
            assert client.add_spectra(csv_file())
        assert process.output.count("restarting") == 3


def test_a_taken_port_or_folder_is_refused_in_a_sentence(embedded, tmp_path):
    port = embedded.url.rpartition(":")[2]
    assert "--port" in run_tofpeak("serve", "--port", port, "--data-dir", tmp_path).stderr
    taken = run_tofpeak("serve", "--port", 0, "--data-dir", embedded.files.parent)
    assert (taken.returncode, taken.stderr.count("\n")) == (1, 1)
    assert "Another `tofpeak serve`" in taken.stderr
