"""What the user has told the watcher."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tofpeak_cli.client.parcels import Choices
from tofpeak_cli.watch.patterns import PathPattern


@dataclass(frozen=True)
class Rules:
    settle_seconds: float
    refused_dir: Path
    state_dir: Path
    choices: Choices
    patterns: Sequence[PathPattern] = ()
    ignore: tuple[str, ...] = ()
    require_sidecar: bool = False
    move_refused: bool = True
    include: tuple[str, ...] = ()

    def path_metadata(self, name: str) -> dict[str, str] | None:
        readings = (pattern.read(name) for pattern in self.patterns)
        return next((fields for fields in readings if fields is not None), None)
