"""`tofpeak upload`."""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.commands.arguments import parse_metadata, parse_pairs, parse_settings
from tofpeak_cli.commands.jobs import follow, summary
from tofpeak_cli.display import progress_bar
from tofpeak_cli.errors import ServiceError
from tofpeak_cli.printing.columns import print_columns
from tofpeak_cli.sidecars import is_sidecar, read_objects, sidecar_names

if TYPE_CHECKING:
    from tofpeak_cli.client import Client, Job

Paths = Annotated[
    list[Path], typer.Argument(exists=True, help="Files, archives or folders; each is one job.")
]
Wait = Annotated[bool, typer.Option(help="Whether to wait for the jobs to end.")]
Again = Annotated[
    bool, typer.Option("--again", help="Store anew what was sent before, rather than show its job.")
]


@dataclass
class _Outcome:
    path: Path
    job: "Job | None" = None
    faults: list[str] = field(default_factory=lambda: ["It was not sent."])


def upload(
    paths: Paths,
    url: arguments.Url = None,
    key: arguments.Key = None,
    preset: arguments.Preset = None,
    metadata: arguments.Metadata = None,
    method: arguments.Method = None,
    settings: arguments.Settings = None,
    options: arguments.Options = None,
    image: arguments.Image = False,
    wait: Wait = True,
    again: Again = False,
    retry_seconds: arguments.RetrySeconds = 10,
    as_json: arguments.AsJson = False,
) -> None:
    """Send files to a service and wait for their jobs. Exits with 1 if any part fails.

    A repeat shows the first job and stores nothing, unless its spectra have been deleted. Metadata
    also come from the sidecar NAME.meta.json of each path named. --json prints a list of objects
    with `path`, `job` and `faults`.
    """
    from tofpeak_cli.client import Client

    given = parse_metadata(metadata)
    choices = {"preset": preset, "image": image, "again": again}
    parsed = {
        "settings": parse_settings(settings, method),
        "options": parse_pairs(options, "--options"),
    }
    outcomes = [_Outcome(path) for path in _without_companions(paths)]
    with Client(url, key, retry_seconds=retry_seconds) as client:
        try:
            for number, outcome in enumerate(outcomes, 1):
                _send(client, outcome, f"{number}/{len(outcomes)}", given, choices | parsed)
            for outcome in outcomes:
                if wait and outcome.job:
                    outcome.job = follow(client, outcome.job, outcome.path.name)
                    outcome.faults = outcome.job.faults
        finally:
            _report(outcomes, as_json)
    raise typer.Exit(1 if any(outcome.faults for outcome in outcomes) else 0)


def _without_companions(paths: list[Path]) -> list[Path]:
    """`tofpeak upload *` also names sidecars and .ibd files, which travel with their data."""
    from tofpeak_cli.client.files import companion_name

    companions = {(path.parent, companion_name(path.name)) for path in paths}
    data = [path for path in dict.fromkeys(paths) if not is_sidecar(path.name)]
    return [path for path in data if (path.parent, path.name.lower()) not in companions] or paths


def _send(
    client: "Client", outcome: _Outcome, place: str, given: dict[str, Any], choices: dict[str, Any]
) -> None:
    """A fault of one file is recorded. One that all would meet is raised."""
    path = outcome.path
    sidecars = (path.parent / name for name in sidecar_names(path.name))
    try:
        metadata = given | read_objects(filter(Path.is_file, sidecars))
        with progress_bar(f"Sending {path.name} ({place})") as progress:
            outcome.job = client.upload(path, metadata=metadata, progress=progress, **choices)
        outcome.faults = outcome.job.faults
        if outcome.job.replayed:
            print(f"{path} was sent before. --again stores it anew.", file=sys.stderr)
    except (InputError, OSError, ServiceError) as error:
        if isinstance(error, ServiceError) and error.status not in (413, 422):
            raise
        outcome.faults = [str(error)]


def _report(outcomes: list[_Outcome], as_json: bool) -> None:
    if as_json:
        documents = [
            {
                "path": str(o.path),
                "job": o.job and o.job.model_dump(mode="json"),
                "faults": o.faults,
            }
            for o in outcomes
        ]
        print(json.dumps(documents))
    elif rows := [[str(o.path), o.job.id, o.job.status, summary(o.job)] for o in outcomes if o.job]:
        print_columns([["file", "job", "status", "result"], *rows], "<")
    for outcome in outcomes:
        for fault in outcome.faults:
            print(
                f"{outcome.path}: {fault.removeprefix(f'{outcome.path.name}: ')}", file=sys.stderr
            )
