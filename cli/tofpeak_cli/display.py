"""Progress bars and log lines. They go to standard error, so that output can be piped."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _ToStandardError(logging.Handler):
    """Looks the stream up for each line, because a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def show_log() -> None:
    log, handler = logging.getLogger("tofpeak_cli"), _ToStandardError()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)


@contextmanager
def progress_bar(label: str, *, measured: bool = True) -> Iterator[Callable[[float], None]]:
    """Shown only on a terminal, and gone at the end. Tell it the share done, from 0 to 1."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1 if measured else None)
        yield lambda share: bar.update(task, completed=share)
