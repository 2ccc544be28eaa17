"""Set files aside with the reason. Nothing is ever overwritten or deleted."""

import logging
import os
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from tofpeak_cli.watch.scanning import Acquisition, signature_if_there

_REASON_ENDING = ".reason.txt"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Moved:
    acquisition: Acquisition
    paths: list[str]
    place: Path
    signature: str | None


@dataclass
class Refusals:
    root: Path
    folder: Path
    _moved: list[_Moved] = field(default_factory=list)

    def explain(self, name: str, reason: str) -> None:
        """Write the reason, and leave the files where they are."""
        self._write(self._free_place(name, ()), name, reason)

    def set_aside(self, acquisition: Acquisition, reason: str) -> bool:
        """Move all of its files or none, and say which."""
        paths = acquisition.files + tuple(filter(self._serves_one_file, acquisition.sidecars))
        place = self._free_place(acquisition.name, paths)
        if not self._write(place, acquisition.name, reason):
            return False
        moved: list[str] = []
        try:
            for path in paths:
                (self.root / path).rename(place / path)
                moved.append(path)
        except OSError as error:  # Windows renames nothing that a program has open
            log.warning("%s stays where it is: %s", acquisition.name, error.strerror)
            self._move_back(place, moved)
            return False
        log.info("%s is set aside in %s", acquisition.name, place)
        data = replace(acquisition, sidecars=())
        self._moved.append(_Moved(data, moved, place, signature_if_there(data, place)))
        return True

    def bring_back_changed(self) -> None:
        """A writer that had only paused goes on writing into the file that was moved."""
        unchanged = []
        for moved in self._moved:
            signature = signature_if_there(moved.acquisition, moved.place)
            if signature == moved.signature:
                unchanged.append(moved)
            elif signature:
                log.info("%s has changed since it was set aside", moved.acquisition.name)
                self._move_back(moved.place, moved.paths)
        self._moved = unchanged

    def _serves_one_file(self, sidecar: str) -> bool:
        """`a.meta.json` must stay if `a.txt` needs it as well as the refused `a.csv`."""
        path = self.root / sidecar
        stem = path.name.rsplit(".", 2)[0].lower()
        try:
            names = {other.name.lower() for other in path.parent.iterdir()} - {f"{stem}.ibd"}
        except OSError:
            return False
        return sum(stem in (name, name.rpartition(".")[0]) for name in names) <= 1

    def _move_back(self, place: Path, paths: list[str]) -> None:
        for path in paths:
            try:
                if not os.path.lexists(self.root / path):
                    (place / path).rename(self.root / path)
            except OSError as error:
                log.warning("%s is left in %s: %s", path, place, error.strerror)

    def _free_place(self, name: str, paths: tuple[str, ...]) -> Path:
        """Files keep their names, so that they can be moved back. A second `a.csv` goes to `2/`."""
        wanted = (name + _REASON_ENDING, *paths)
        places = (self.folder / str(n) if n > 1 else self.folder for n in count(1))
        return next(p for p in places if not any(os.path.lexists(p / path) for path in wanted))

    def _write(self, place: Path, name: str, reason: str) -> bool:
        file = place / (name + _REASON_ENDING)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{reason}\n", "utf-8", "backslashreplace")
        except OSError as error:
            log.warning("Cannot write %s: %s", file, error.strerror)
            return False
        return True
