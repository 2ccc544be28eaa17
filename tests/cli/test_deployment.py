import re
import subprocess
import sys
import zipfile

from tests.support.processes import ROOT, TOFPEAK, environment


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


def test_the_wheel_holds_every_file_and_migrates_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    for package in (marker.parent for marker in ROOT.glob("[a-z]*/tofpeak*/py.typed")):
        files = (p for p in package.rglob("*.*") if "__pycache__" not in p.parts)
        assert {p.relative_to(package.parent).as_posix() for p in files} <= shipped

    env = {"PYTHONPATH": tmp_path / "site", "TOFPEAK_DATABASE_URL": "sqlite:///new.sqlite"}
    subprocess.run([*TOFPEAK, "migrate"], cwd=tmp_path, env=environment(env), check=True)
    assert b"peak_lists" in (tmp_path / "new.sqlite").read_bytes()
