"""The entry point."""

import atexit
import gc
import io
import sys
from importlib import import_module

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli import jobs, keys, peaks, picking, recovering, service, uploading, watching
from tofpeak_cli.display import show_log
from tofpeak_cli.errors import ServiceError
from tofpeak_store.errors import SetupError

app = typer.Typer(
    help="Time-of-flight mass spectra, reduced to peaks with honest uncertainties.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (service.serve, picking.pick):
    app.command()(command)
for client_command in (uploading.upload, watching.watch, jobs.jobs, peaks.peaks):
    app.command(rich_help_panel="Use a running service")(client_command)
for operator_command in (service.api, service.worker, service.migrate, recovering.recover):
    app.command(rich_help_panel="Operate a service")(operator_command)
app.add_typer(keys.app, name="keys", rich_help_panel="Operate a service")


def _hasten_start() -> None:
    """For `pick`, which on one file spends most of its time importing libraries."""
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # spares the last walk over all of them
    # Where psims is installed pyteomics loads it, and with it SQLAlchemy, though it is never used.
    sys.modules["psims"] = None  # type: ignore[assignment]
    # numba loads SciPy to learn whether kernels can call BLAS, which none of ours does.
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        import_module("numba.np.arraymath")
        del sys.modules["scipy.linalg"]


def main() -> None:
    if sys.argv[1:2] == ["pick"]:
        _hasten_start()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has a narrow code page
        sys.stdout.reconfigure(errors="backslashreplace")
    show_log()
    try:
        app(prog_name="tofpeak")
    except (InputError, ServiceError, SetupError) as error:
        sys.exit(f"tofpeak: {error}")
