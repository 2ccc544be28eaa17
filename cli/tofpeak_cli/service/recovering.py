"""`tofpeak recover`."""

from contextlib import closing
from typing import Annotated

import typer

from tofpeak_cli.service.keys import DataDir
from tofpeak_store.errors import SetupError


def recover(
    only_list: Annotated[bool, typer.Option("--list", help="Only show what there is.")] = False,
    project: Annotated[
        str, typer.Option(help="For files that do not say which project they came to.")
    ] = "default",
    data_dir: DataDir = None,
) -> None:
    """Take in the uploads that storage holds and the database does not, as after a restore.

    It may be repeated, and the service may run meanwhile. Each job is queued again under its old
    id, from the receipt beside its files, without any calibration or model that was lost.

    If the sender has since sent a file again with the same idempotency key, the spare copy is
    removed. Without a key both are kept. A file with no receipt, as from version 0.1.0, is taken
    only once it is in unclaimed/. It is read as spectra, with no name or metadata, into --project,
    unless that has the same bytes already.
    """
    from tofpeak_cli.service.startup import open_database, settings_of_installation
    from tofpeak_migrations import require_current_schema
    from tofpeak_store.job_state.recovery import find_unclaimed, put_back_claimed, take_in
    from tofpeak_store.store import Store

    settings = settings_of_installation(data_dir)
    with open_database(settings) as database, closing((store := Store(settings)).database):
        require_current_schema(database)
        try:
            requests = list(find_unclaimed(store, project))
            for found in requests:
                names = ", ".join(repr(upload["filename"]) for upload in found.receipt.uploads)
                outcome = "unclaimed" if only_list else take_in(store, found)
                print(f"{names} of {found.receipt.project}: {outcome}", flush=True)
            if not only_list:
                put_back_claimed(store)
        except OSError as error:
            raise SetupError(f"Cannot use storage: {error}") from None
    if not requests:
        print("Storage holds no upload that the database does not know.")
