"""The watched folder from scan to scan: what has settled, what waits, and what is not ours."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tofpeak_cli.watch.exports import is_finished_export, may_be_export
from tofpeak_cli.watch.ledger import Ledger
from tofpeak_cli.watch.open_files import OpenFiles
from tofpeak_cli.watch.rules import Rules
from tofpeak_cli.watch.scanning import Acquisition, Scanner, fits_any

_OPEN_SECONDS = 600  # unchanged for so long, an open file is one that its program never closes

log = logging.getLogger(__name__)


@dataclass
class Sighting:
    """Times are this machine's, since a file's dates may come from another clock."""

    acquisition: Acquisition
    signature: str
    first_seen: float
    changed: float
    due: float
    is_export: bool | None = None
    failures: int = 0


class Folder:
    def __init__(self, root: Path, ledger: Ledger, rules: Rules) -> None:
        self.seen: dict[str, Sighting] = {}
        self.held: dict[str, str] = {}
        self._root, self._ledger, self._rules = root, ledger, rules
        own_folders = (rules.refused_dir, rules.state_dir)
        self._scanner = Scanner(root, own_folders, rules.ignore, self.cannot_read)
        self._held_before: dict[str, str] = {}
        self._passed_over: set[str] = set()
        self._open_files = OpenFiles()

    def scan(self, clock: Callable[[], float]) -> None:
        before, self.seen = self.seen, {}
        self._held_before, self.held = self.held, {}
        self._open_files = OpenFiles()
        for found in self._scanner.scan():
            try:
                signature = found.signature(self._root)
            except OSError as error:
                self.cannot_read(found.name, error)
                continue
            sighting = before.get(found.name)
            if not sighting or (sighting.acquisition, sighting.signature) != (found, signature):
                now = clock()
                first_seen = sighting.first_seen if sighting else now
                due = now + self._rules.settle_seconds
                sighting = Sighting(found, signature, first_seen, now, due)
            self.seen[found.name] = sighting

    def pass_over_other_files(self, now: float) -> None:
        """Without waiting for them to settle, which a log never does."""
        for sighting in self.unsent():
            if sighting.is_export or now < sighting.first_seen + self._rules.settle_seconds:
                continue
            name = sighting.acquisition.name
            try:
                sighting.is_export = self._may_be_export(sighting.acquisition)
            except OSError as error:
                self.cannot_read(name, error)
            if sighting.is_export is False and name not in self._passed_over:
                self._passed_over.add(name)
                log.info("%s seems no export, and is left alone. --include sends it.", name)

    def unsent(self) -> list[Sighting]:
        """A file that changes while its job runs waits for that job's end."""
        entries = ((self._ledger.get(name), name, seen) for name, seen in self.seen.items())
        return [
            sighting
            for entry, name, sighting in entries
            if entry.signature != sighting.signature
            and entry.stage != "sent"
            and name not in self.held
            and sighting.is_export is not False
        ]

    def why_it_waits(self, sighting: Sighting, now: float) -> str | None:
        found, rules = sighting.acquisition, self._rules
        if found.lacks:
            return f"it lacks {found.lacks}"
        if not all(path.stat().st_size for path in self._paths(found)):
            return "it is empty"
        if rules.require_sidecar and not found.sidecars + found.shared_sidecars:
            return "it lacks its sidecar"
        if rules.patterns and rules.path_metadata(found.name) is None:
            return "its path fits no --pattern"
        patient = now < sighting.changed + _OPEN_SECONDS
        if patient and self._open_files.any_written(self._paths(found)):
            return "a program has it open for writing"
        return None

    def may_move(self, refused: Acquisition) -> bool:
        """A Bruker folder is the instrument's own raw data."""
        if not self._rules.move_refused or refused.is_bruker:
            return False
        paths = self._paths(refused)
        try:
            return is_finished_export(paths[0]) and not OpenFiles().any_open(paths)
        except OSError:
            return False

    def cannot_read(self, name: str, error: OSError) -> None:
        self.hold(name, f"it cannot be read ({error.strerror})")

    def hold(self, name: str, why: str) -> None:
        """Said once, and not at every scan."""
        if self._held_before.get(name) != why:
            log.warning("%s waits: %s", name, why)
        self.held[name] = why

    def _may_be_export(self, found: Acquisition) -> bool:
        if found.is_bruker or found.lacks or fits_any(self._rules.include, found.name):
            return True
        return may_be_export(self._root / found.name)

    def _paths(self, found: Acquisition) -> list[Path]:
        return [self._root / file for file in found.files]
