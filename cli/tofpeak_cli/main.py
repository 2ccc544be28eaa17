"""The entry point."""

import sys

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli import keys, picking, service
from tofpeak_store.errors import SetupError

app = typer.Typer(
    help="Time-of-flight mass spectra, reduced to peaks with honest uncertainties.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (service.serve, picking.pick, service.api, service.worker, service.migrate):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def main() -> None:
    try:
        app(prog_name="tofpeak")
    except (InputError, SetupError) as error:
        sys.exit(f"tofpeak: {error}")
