"""`tofpeak keys`: make, list, bind and revoke API keys."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tofpeak_cli.printing.columns import print_columns
from tofpeak_cli.service.running import DEFAULT_DATA_DIR

if TYPE_CHECKING:
    from tofpeak_store.database import Database

keys = typer.Typer(help="Make, list, bind and revoke API keys.", no_args_is_help=True)

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The folder of `tofpeak serve`.",
        show_default=f"TOFPEAK_DATABASE_URL, or else {DEFAULT_DATA_DIR}",
    ),
]
Which = Annotated[str, typer.Argument(help="Its id, prefix or name, or the key itself.")]


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use the key.")] = "unnamed",
    scope: Annotated[
        Literal["read", "write", "admin"], typer.Option(help="Each includes those before it.")
    ] = "write",
    project: Annotated[str, typer.Option(help="The key sees this project only.")] = "default",
    preset: Annotated[
        str | None, typer.Option(help="The stored preset for uploads that name none.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it, alone, on standard output."""
    from tofpeak_store.records.keys import create_key

    with _database(data_dir) as database:
        print(create_key(database, name, scope, project, preset))
    print("Keep this key now: only its hash is stored.", file=sys.stderr)


@keys.command("list")
def list_(data_dir: DataDir = None) -> None:
    """List the keys of every project."""
    from tofpeak_store.records.keys import list_keys

    with _database(data_dir) as database:
        rows = [
            [key.id, key.prefix, key.name, key.project.name, key.scope, key.preset or ""]
            + [
                f"{time:%Y-%m-%d %H:%M}" if time else ""
                for time in (key.created_at, key.revoked_at)
            ]
            for key in list_keys(database)
        ]
    header = ["id", "prefix", "name", "project", "scope", "preset", "created", "revoked"]
    print_columns([header, *rows], "<")


@keys.command()
def bind(
    key: Which,
    preset: Annotated[str | None, typer.Argument(help="Left out, the key has none.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Set the stored preset for a key's uploads that name none."""
    from tofpeak_store.records.keys import bind_key

    with _database(data_dir) as database:
        bound = bind_key(database, key, preset)
    print(f"{bound.id} ({bound.name}) now has {f'the preset {preset}' if preset else 'no preset'}.")


@keys.command()
def revoke(key: Which, data_dir: DataDir = None) -> None:
    """Revoke a key, from the next request on."""
    from tofpeak_store.records.keys import revoke_key

    with _database(data_dir) as database:
        revoked = revoke_key(database, key)
    print(f"Revoked {revoked.id} ({revoked.name}).")


@contextmanager
def _database(data_dir: Path | None) -> Iterator["Database"]:
    from tofpeak_cli.service.startup import open_database, settings_of_installation
    from tofpeak_migrations import require_current_schema

    with open_database(settings_of_installation(data_dir)) as database:
        require_current_schema(database)
        yield database
