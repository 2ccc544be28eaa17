import re
import shutil
import subprocess
import sys
import venv
import zipfile
from importlib import metadata

from tests.support.processes import ROOT, TOFPEAK, environment
from tests.support.samples.uploads import csv_file


def test_the_health_checks_of_compose_pass_on_its_processes(compose):
    programs = {"python": [sys.executable], "tofpeak": TOFPEAK}
    for name in ("api", "worker"):
        service = compose[1][name]
        _, program, *arguments = service["healthcheck"]["test"]
        env = environment(service["environment"])
        assert subprocess.run([*programs[program], *arguments], env=env).returncode == 0


def test_compose_has_no_default_secret():
    text = (ROOT / "docker-compose.yml").read_text()
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|KEY)(..)", text)) == {":?"}


def build_wheel(project, folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=project, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def install_client(folder):
    """What pip makes of the folder of `make client`, taken from here to need no network."""
    venv.create(folder, symlinks=True)
    (site,) = folder.glob("lib/*/site-packages")
    pins = (ROOT / "requirements/client.txt").read_text().splitlines()
    assert set(pins) <= set((ROOT / "requirements/run.txt").read_text().splitlines())
    for name in (pin.partition("==")[0] for pin in pins if ";" not in pin):
        for file in metadata.files(name):
            if file.parts[0] != ".." and file.locate().exists():
                (site / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(file.locate(), site / file)
    with zipfile.ZipFile(build_wheel(ROOT / "cli", folder)) as wheel:
        wheel.extractall(site)
    return sum(file.stat().st_size for file in site.rglob("*") if file.is_file())


def test_the_client_alone_is_small_and_watches_for_a_real_service(env, tmp_path):
    assert install_client(tmp_path / "venv") < 30e6
    (tmp_path / "a.csv").write_bytes(csv_file())

    def run(*arguments):
        command = [tmp_path / "venv/bin/python", "-I", "-m", "tofpeak_cli", *arguments]
        ended = subprocess.run(command, cwd=tmp_path, env=environment(env), capture_output=True)
        return (ended.stdout + ended.stderr).decode()

    assert run("--version") == f"tofpeak {metadata.version('tofpeak')}\n"
    assert "recover" in run("--help")
    assert "a.csv is done" in run("watch", ".", "--once", "--settle", "0", "--ignore", "venv")
    assert "±" in run("peaks", "--mz", "55", "--ppm", "2000")
    assert "Only the client is installed" in run("pick", "a.csv")


def test_the_wheel_holds_every_file_and_migrates_outside_the_checkout(tmp_path):
    with zipfile.ZipFile(build_wheel(ROOT, tmp_path)) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    for package in (marker.parent for marker in ROOT.glob("[a-z]*/tofpeak*/py.typed")):
        files = (p for p in package.rglob("*.*") if "__pycache__" not in p.parts)
        assert {p.relative_to(package.parent).as_posix() for p in files} <= shipped

    env = {"PYTHONPATH": tmp_path / "site", "TOFPEAK_DATABASE_URL": "sqlite:///new.sqlite"}
    subprocess.run([*TOFPEAK, "migrate"], cwd=tmp_path, env=environment(env), check=True)
    assert b"peak_lists" in (tmp_path / "new.sqlite").read_bytes()
