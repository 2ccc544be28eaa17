"""`tofpeak jobs`."""

import json
import sys
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.display import progress_bar
from tofpeak_cli.printing.columns import print_columns

if TYPE_CHECKING:
    from tofpeak_cli.client import Client, Job

LARGEST_PAGE = 1000

JobIds = Annotated[list[str] | None, typer.Argument(help="Left out, the newest jobs are listed.")]
Status = Annotated[
    Literal["queued", "running", "succeeded", "failed", "cancelled"] | None,
    typer.Option(help="List only these."),
]
Submit = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEC", help="Start a job of any kind, from a JSON object or @FILE."),
]


def jobs(
    ids: JobIds = None,
    url: arguments.Url = None,
    key: arguments.Key = None,
    status: Status = None,
    kind: Annotated[str | None, typer.Option(help="List only this kind, such as ingest.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most to list.")] = 20,
    submit: Submit = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the jobs to end.")] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Stop the jobs named.")] = False,
    retry_seconds: arguments.RetrySeconds = 10,
    as_json: arguments.AsJson = False,
) -> None:
    """List, start, await or cancel jobs. Exits with 1 if one named, started or awaited failed."""
    from tofpeak_cli.client import Client, Job

    if cancel and not ids:
        raise InputError("Name the jobs to cancel.")
    with Client(url, key, retry_seconds=retry_seconds) as client:
        found = [client.cancel(id_) if cancel else client.job(id_) for id_ in ids or ()]
        if submit:
            found.append(client.submit(arguments.parse_pairs(submit, "--submit")))
        if not found:
            page = min(limit, LARGEST_PAGE)
            listed = client.items("/v1/jobs", status=status, kind=kind, limit=page)
            found = [Job.model_validate(item) for item in islice(listed, limit)]
        if wait:
            found = [follow(client, job, job.id) for job in found]
    _print(found, as_json)
    if (ids or submit or wait) and not cancel and any(job.faults for job in found):
        raise typer.Exit(1)


def follow(client: "Client", job: "Job", label: str) -> "Job":
    if job.ended:
        return job
    with progress_bar(f"Waiting for {label}") as progress:
        return client.wait(job.id, progress=progress)


def summary(job: "Job") -> str:
    """The ids in a result of any kind. Long lists are only counted."""
    parts = []
    for name, value in (job.result or {}).items():
        if name.endswith("_id") and value:
            parts.append(str(value))
        elif isinstance(value, list) and len(value) == 1 and name.endswith("_ids"):
            parts.append(str(value[0]))
        elif isinstance(value, list) and value:
            parts.append(f"{name}: {len(value)}")
    return ", ".join(parts)


def _print(found: "list[Job]", as_json: bool) -> None:
    if as_json:
        print(json.dumps([job.model_dump(mode="json") for job in found]))
        return
    rows = [
        [
            job.id,
            job.kind,
            f"running, {job.progress:.0%}" if job.status == "running" else job.status,
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M:%S}",
            summary(job),
        ]
        for job in found
    ]
    print_columns([["job", "kind", "status", "created", "result"], *rows], "<")
    for job in found:
        for fault in job.faults:
            print(f"{job.id}: {fault}", file=sys.stderr)
