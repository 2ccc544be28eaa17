"""Run the `tofpeak` command within the test's process, and lay out files for it."""

from typer.testing import CliRunner

from tofpeak_cli.display import show_log
from tofpeak_cli.main import app


def invoke(*arguments, env=None, exit_code=0):
    show_log()
    env = {"TOFPEAK_URL": None, "TOFPEAK_API_KEY": None} | (env or {})
    result = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def files_in(folder):
    paths = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in paths if not path.startswith(".tofpeak"))
