"""The commands that run the service."""

from pathlib import Path
from typing import Annotated

import typer

from tofpeak_store.errors import SetupError

DEFAULT_DATA_DIR = Path("tofpeak-data")

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]
Concurrency = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="Processes for each queue.",
        show_default="one a usable core, within a quarter of Postgres' max_connections in all",
    ),
]


def serve(
    port: Port = 8000,
    data_dir: Annotated[Path, typer.Option(help="Where everything is kept.")] = DEFAULT_DATA_DIR,
    host: Host = "127.0.0.1",
    concurrency: Concurrency = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Add simulated data, and write example files.")
    ] = False,
) -> None:
    """Run the whole service on this machine, with nothing else to install."""
    from tofpeak_cli.service.embedded import run_embedded

    run_embedded(data_dir, host, port, concurrency, demo=demo)


def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the HTTP API on the database, broker and storage that TOFPEAK_*_URL name."""
    from tofpeak_api.server import listen, run_api
    from tofpeak_cli.service.startup import check_back_ends, load_settings, open_database
    from tofpeak_migrations import require_current_schema
    from tofpeak_store.records.keys import adopt_key

    settings = load_settings()
    settings.require("database_url", "broker_url", "storage_url")
    with open_database(settings) as database:
        require_current_schema(database)
        check_back_ends(settings)
        if settings.api_key:
            adopt_key(database, settings.api_key.get_secret_value())
    run_api(settings, listen(host, port))


def worker(
    queue: Annotated[
        list[str] | None, typer.Option(help="A queue to work on; repeatable.", show_default="all")
    ] = None,
    concurrency: Concurrency = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only exit with 0 if a worker is ready on this host.")
    ] = False,
) -> None:
    """Run jobs from the database, broker and storage that TOFPEAK_*_URL name."""
    from tofpeak_cli.service.startup import check_back_ends, load_settings, open_database
    from tofpeak_migrations import require_current_schema
    from tofpeak_store.specs import QUEUES
    from tofpeak_worker.main import is_ready_here, run_worker

    settings = load_settings()
    settings.require("database_url", "broker_url", "storage_url")
    if check:
        raise typer.Exit(0 if is_ready_here(settings) else 1)
    if unknown := set(queue or ()) - set(QUEUES):
        raise SetupError(f"There is no queue {min(unknown)!r}. Choose from {', '.join(QUEUES)}.")
    with open_database(settings) as database:
        require_current_schema(database)
        check_back_ends(settings)
    run_worker(settings, queue or QUEUES, concurrency)


def migrate() -> None:
    """Create or update the schema of the database that TOFPEAK_DATABASE_URL names."""
    import tofpeak_migrations
    from tofpeak_cli.service.startup import load_settings, open_database

    with open_database(load_settings()) as database:
        tofpeak_migrations.migrate(database)
    print("The schema is up to date.")
