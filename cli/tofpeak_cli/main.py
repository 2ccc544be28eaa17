"""The entry point."""

import atexit
import gc
import inspect
import io
import os
import re
import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.display import show_log
from tofpeak_cli.errors import ServiceError
from tofpeak_store.errors import SetupError

_USE, _OPERATE = "Use a running service", "Operate a service"
# Each command's module, and its panel in the help.
_COMMANDS = {
    "serve": ("service.running", None),
    "pick": ("commands.pick", None),
    "upload": ("commands.upload", _USE),
    "watch": ("commands.watch", _USE),
    "jobs": ("commands.jobs", _USE),
    "peaks": ("commands.peaks", _USE),
    "api": ("service.running", _OPERATE),
    "worker": ("service.running", _OPERATE),
    "migrate": ("service.running", _OPERATE),
    "recover": ("service.recovering", _OPERATE),
    "keys": ("service.keys", _OPERATE),
}
# numba imports these wherever they are installed, for features that our kernels do not use.
_IDLE_IN_NUMBA = ("cffi", "scipy", "yaml")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import distributions

        installed = [*distributions(name="tofpeak"), *distributions(name="tofpeak-client")]
        print(f"tofpeak {installed[0].version}")
        raise typer.Exit


def _tofpeak(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Time-of-flight mass spectra, reduced to peaks with honest uncertainties."""


def _make_app(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_tofpeak,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name in names:
        module, panel = _COMMANDS[name]
        command = getattr(import_module(f"tofpeak_cli.{module}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            # Typer would keep the source's line breaks, whatever the terminal's width.
            paragraphs = re.sub(r"(?<=.)\n(?=.)", " ", inspect.getdoc(command) or "")
            app.command(help=paragraphs, rich_help_panel=panel)(command)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command. A run loads only the one that it needs."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _make_app(_COMMANDS)


def _hasten_start() -> None:
    """For `pick`, which on one file spends most of its time importing libraries."""
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # spares the last walk over all of them
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would ask every installed package
    # Where psims is installed pyteomics loads it, and with it SQLAlchemy, though it is never used.
    sys.modules["psims"] = None  # type: ignore[assignment]
    hidden = [name for name in _IDLE_IN_NUMBA if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    for module in ("numba.np.arraymath", "numba.core.typing.cffi_utils"):
        import_module(module)
    for name in hidden:
        del sys.modules[name]


def main() -> None:
    # Where pandas is installed, pyarrow and pyteomics load it, though no command uses it.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    named = [word for word in sys.argv[1:2] if word in _COMMANDS]
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has a narrow code page
        sys.stdout.reconfigure(errors="backslashreplace")
    show_log()
    try:
        if named == ["pick"]:
            _hasten_start()
        _make_app(named or _COMMANDS)(prog_name="tofpeak")
    except (InputError, ServiceError, SetupError) as error:
        sys.exit(f"tofpeak: {error}")
    except ModuleNotFoundError:
        if find_spec("tofpeak_api"):
            raise
        sys.exit(
            "tofpeak: Only the client is installed here, with upload, watch, jobs and peaks. For "
            "this command, install tofpeak itself in place of tofpeak-client."
        )
