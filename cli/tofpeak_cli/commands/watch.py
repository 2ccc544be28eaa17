"""`tofpeak watch`."""

import logging
import math
import signal
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.commands.arguments import parse_metadata, parse_pairs, parse_settings

_ONCE_RETRY_SECONDS = 30

Folder = Annotated[
    Path, typer.Argument(exists=True, file_okay=False, help="Where the instrument writes.")
]
Patterns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN",
        help="Metadata from the path, such as '{batch}/{sample_id}_*.csv'; ** spans folders. "
        "Repeatable: the first that fits is used, and a file that fits none waits.",
    ),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(metavar="GLOB", help="Names or paths to pass over, such as 'old'; repeatable."),
]
Include = Annotated[
    list[str] | None,
    typer.Option(metavar="GLOB", help="Names or paths to send whatever they hold; repeatable."),
]
RequireSidecar = Annotated[
    bool, typer.Option("--require-sidecar", help="Hold each file until NAME.meta.json is there.")
]
Settle = Annotated[
    float,
    typer.Option(metavar="SECONDS", help="How long a file must stay unchanged before it is sent."),
]
Once = Annotated[
    bool, typer.Option("--once", help="Send what is there and exit, with 1 if anything is amiss.")
]
LeaveRefused = Annotated[
    bool, typer.Option("--leave-refused", help="Write the reason, but move no file.")
]
RefusedDir = Annotated[
    Path | None,
    typer.Option(
        help="Where refused exports go, on the same drive.", show_default="FOLDER/refused"
    ),
]
StateDir = Annotated[
    Path | None,
    typer.Option(
        help="Where to remember what was sent. Give a new one for another service or project. If "
        "it is lost, the service still knows a file by its name, content and metadata.",
        show_default="FOLDER/.tofpeak",
    ),
]

log = logging.getLogger(__name__)


def watch(
    folder: Folder,
    url: arguments.Url = None,
    key: arguments.Key = None,
    preset: arguments.Preset = None,
    pattern: Patterns = None,
    metadata: arguments.Metadata = None,
    require_sidecar: RequireSidecar = False,
    ignore: Ignore = None,
    include: Include = None,
    settle: Settle = 5,
    once: Once = False,
    settings: arguments.Settings = None,
    options: arguments.Options = None,
    image: arguments.Image = False,
    leave_refused: LeaveRefused = False,
    refused_dir: RefusedDir = None,
    state_dir: StateDir = None,
) -> None:
    """Send each new export or Bruker folder once it has stopped changing, through any outage.

    WHAT IS SENT. Archives, workbooks, and files with the ending of a format that is read. Other
    text and CSV tables, if they have rows of numbers, a spectrum's headings or a format's marks. Of
    a Bruker folder, only fid, acqu and acqus. imzML with its .ibd, .bif6, .grd, and zips of these
    go as images. Hidden and temporary files (~*, *.tmp, *.part) are never sent. Anything else,
    such as raw files, logs and methods, is logged once and left, unless --include names it.

    WHEN. Once a file has settled and no program has it open for writing, or else after ten minutes
    without a change. Windows shows every open file. Linux shows those of the same user, or all to
    root, but none on another computer. macOS shows none. A file that is empty or locked, lacks its
    other half, fits no pattern or has a broken sidecar is reported once, and waits.

    METADATA. A file's sidecar (a.meta.json or a.csv.meta.json, in UTF-8 or UTF-16) overrides its
    folder's, which overrides --pattern, which overrides --metadata. In a pattern, * and a field
    stay within one name, case is ignored, and an earlier field takes as much as it can.

    CHANGES. A file that grows, or whose sidecar changes, supersedes its earlier spectra; an image
    is stored a second time. A renamed file's spectra get the new values of patterns and sidecars,
    and keep their names and keys such as `path`. A copy is stored only if its metadata, settings
    or options differ. A new date alone changes nothing.

    FAULTS. While the service is away, busy or full, tries are at most 30 s apart, or as Retry-After
    asks, up to an hour; --once gives up after 30 s. A refused preset or setting is reported and
    tried again. A refused export is moved, and comes back if it changes meanwhile. The reason is
    written but the file stays if it is open, breaks off or is not plainly an export, if only part
    of it failed, or if its job was cancelled. Each change then sends it again, so --ignore logs of
    bare numbers. If the service itself failed at the job, the next start sends the file again. A
    refused key, or another watcher on the folder, ends the command with 1.
    """
    from tofpeak_cli.client import Client
    from tofpeak_cli.client.parcels import Choices
    from tofpeak_cli.watch.ledger import Ledger
    from tofpeak_cli.watch.patterns import PathPattern
    from tofpeak_cli.watch.rules import Rules
    from tofpeak_cli.watch.watcher import Watcher

    if not 0 <= settle < math.inf:
        raise InputError("--settle takes a number of seconds, 0 or more.")
    root = folder.resolve()
    given = (parse_metadata(metadata), parse_settings(settings, None))
    rules = Rules(
        settle_seconds=settle,
        refused_dir=(refused_dir or root / "refused").resolve(),
        state_dir=(state_dir or root / ".tofpeak").resolve(),
        choices=Choices(*given, parse_pairs(options, "--options"), preset, image),
        patterns=[PathPattern(text) for text in pattern or ()],
        ignore=tuple(ignore or ()),
        include=tuple(include or ()),
        require_sidecar=require_sidecar,
        move_refused=not leave_refused,
    )
    if root in (rules.refused_dir, rules.state_dir):
        raise InputError("--refused-dir and --state-dir cannot be the watched folder itself.")
    client = Client(url, key, retry_seconds=_ONCE_RETRY_SECONDS if once else 0)
    with client, closing(Ledger(rules.state_dir)) as ledger:
        watcher = Watcher(root, client, ledger, rules)
        if once:
            watcher.run(once=True)
            raise typer.Exit(1 if watcher.faults else 0)
        try:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            watcher.check_key()
            log.info("Watching %s. Ctrl-C stops.", root)
            watcher.run()
        except KeyboardInterrupt:
            log.info("Stopped. The next start goes on from here.")
