"""`tofpeak peaks`."""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.commands.jobs import LARGEST_PAGE, follow
from tofpeak_cli.errors import ServiceError
from tofpeak_cli.printing.peak_output import Format, choose_format, print_peak_lists, print_search

if TYPE_CHECKING:
    from tofpeak_cli.client import Client

Ids = Annotated[list[str] | None, typer.Argument(help="Of spectra, peak lists or jobs.")]
Mz = Annotated[list[float] | None, typer.Option(help="Search for peaks near this m/z; repeatable.")]
Formula = Annotated[
    list[str] | None, typer.Option(help="Search for peaks assigned to this ion; repeatable.")
]


def peaks(
    ids: Ids = None,
    url: arguments.Url = None,
    key: arguments.Key = None,
    metadata: arguments.Metadata = None,
    mz: Mz = None,
    ppm: Annotated[float, typer.Option(help="The search's tolerance on either side.")] = 100,
    limit: Annotated[int, typer.Option(min=1, help="The most peaks that a search shows.")] = 1000,
    retry_seconds: arguments.RetrySeconds = 10,
    as_json: arguments.AsJson = False,
    as_csv: arguments.AsCsv = False,
    formula: Formula = None,
) -> None:
    """Print the peaks of spectra chosen by id or by metadata, or search them by m/z or formula."""
    from tofpeak_cli.client import Client

    form, wanted = choose_format(as_json, as_csv), arguments.parse_metadata(metadata)
    if bool(ids) == bool(wanted or mz or formula) or (mz and formula):
        raise InputError(
            "Give either ids, or --metadata, --mz or both. --formula may replace --mz."
        )
    with Client(url, key, retry_seconds=retry_seconds) as client:
        if mz or formula:
            sought = {"mz": mz, "ppm": ppm} if mz else {"formula": formula}
            _search(client, sought | {"metadata": wanted or None}, limit, form)
        elif ids:
            print_peak_lists((found for id_ in ids for found in _by_id(client, id_)), form)
        else:
            print_peak_lists(_by_metadata(client, wanted), form)


def _search(client: "Client", query: dict[str, Any], limit: int, form: Format) -> None:
    items = client.items("/v1/peaks", **query, limit=min(limit + 1, LARGEST_PAGE))
    found = list(islice(items, limit + 1))
    print_search(found[:limit], form)
    if len(found) > limit:
        print(f"There are more than {limit:,}. Raise --limit or lower --ppm.", file=sys.stderr)


def _by_metadata(client: "Client", wanted: dict[str, Any]) -> Iterator[dict[str, Any]]:
    spectra = list(client.items("/v1/spectra", metadata=wanted, limit=LARGEST_PAGE))
    if not spectra:
        raise InputError("No spectrum in this key's project has that metadata.")
    for spectrum in spectra:
        yield _named(spectrum, client.get(f"/v1/peak-lists/{spectrum['peak_list_id']}"))


def _by_id(client: "Client", id_: str) -> Iterator[dict[str, Any]]:
    for list_id in _peak_list_ids(client, id_):
        peak_list = client.get(f"/v1/peak-lists/{list_id}")
        yield _named(client.get(f"/v1/spectra/{peak_list['spectrum_id']}"), peak_list)


def _peak_list_ids(client: "Client", id_: str) -> list[str]:
    """Ids are opaque, so each kind is tried in turn."""
    if spectrum := _find(client, "spectra", id_):
        return [spectrum["peak_list_id"]]
    if _find(client, "peak-lists", id_):
        return [id_]
    if not _find(client, "jobs", id_):
        raise InputError(f"This key's project has no spectrum, peak list or job {id_!r}.")
    job = follow(client, client.job(id_), id_)
    if not (found := (job.result or {}).get("peak_list_ids")):
        raise InputError(" ".join([f"{id_} made no peak list.", *job.faults]))
    return list(found)


def _find(client: "Client", kind: str, id_: str) -> dict[str, Any] | None:
    try:
        return client.get(f"/v1/{kind}/{quote(id_, safe='')}")
    except ServiceError as error:
        if error.status != 404:
            raise
        return None


def _named(spectrum: dict[str, Any], peak_list: dict[str, Any]) -> dict[str, Any]:
    return {"name": spectrum["name"], "metadata": spectrum["metadata"]} | peak_list
