"""The loop: scan the folder, send what has settled, and follow each job to its end."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tofpeak.types.errors import InputError
from tofpeak_cli.client import Client, Job, ServiceError
from tofpeak_cli.client.connection import pause_after
from tofpeak_cli.client.parcels import Choices, Parcel
from tofpeak_cli.errors import FileChangedError
from tofpeak_cli.sidecars import read_objects
from tofpeak_cli.watch.ledger import Entry, Ledger
from tofpeak_cli.watch.patterns import PathPattern
from tofpeak_cli.watch.refusals import Refusals
from tofpeak_cli.watch.scanning import Acquisition, Scanner, signature_if_there

_SCAN_SECONDS = (0.05, 1.0)  # half the settling time, within these bounds
_REST_PER_SCAN = 4  # so that a huge folder takes at most a fifth of one core
_SENDING_SECONDS = 10  # then the jobs get their turn
_UNFINISHED_ASKED = 8  # jobs end roughly in order, so asking after thousands would be waste

log = logging.getLogger(__name__)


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


@dataclass
class _Sighting:
    acquisition: Acquisition
    signature: str
    due: float
    failures: int = 0


class Watcher:
    def __init__(self, root: Path, client: Client, ledger: Ledger, rules: Rules) -> None:
        self.faults = 0
        self._root, self._client, self._ledger, self._rules = root, client, ledger, rules
        own_folders = (rules.refused_dir, rules.state_dir)
        self._scanner = Scanner(root, own_folders, rules.ignore, self._cannot_read)
        self._refusals = Refusals(root, rules.refused_dir)
        self._seen: dict[str, _Sighting] = {}
        self._held: dict[str, str] = {}
        self._held_before: dict[str, str] = {}
        self._service_failures = 0
        for name, entry in list(ledger.entries.items()):
            if entry.stage == "failed":
                ledger.put(name, Entry(failures=entry.failures))

    def check_key(self) -> None:
        """Now, while someone is looking, rather than when the first file comes."""
        try:
            self._client.get("/v1/jobs", limit=1)
        except ServiceError as error:
            if error.status == 401:
                raise
            log.warning("%s", error)

    def run(self, *, once: bool = False) -> None:
        """With `once`, return when only that is left which waiting will not mend."""
        while True:
            try:
                rest = self._step()
            except ServiceError as error:
                if once or error.status in (401, 403):
                    raise
                self._service_failures += 1
                rest = pause_after(self._service_failures, error)
                log.warning("%s Trying again in %.1f s.", error, rest)
            if once and not self._unsent() and not self._unfinished():
                self.faults += len(self._held)
                return
            time.sleep(rest)

    def _step(self) -> float:
        """Returns the seconds to rest."""
        started = time.monotonic()
        self._refusals.bring_back_changed()
        self._scan()
        scanned = time.monotonic()
        self._follow_jobs()
        for sighting in sorted(self._unsent(), key=lambda sighting: sighting.due):
            if sighting.due > scanned:
                break
            if time.monotonic() > scanned + _SENDING_SECONDS:
                return 0
            self._try_to_send(sighting)
        shortest, longest = _SCAN_SECONDS
        usual = min(max(self._rules.settle_seconds / 2, shortest), longest)
        return max(usual, _REST_PER_SCAN * (scanned - started))

    def _scan(self) -> None:
        """Settling is timed by this machine, since a file's dates may come from another clock."""
        before, self._seen = self._seen, {}
        self._held_before, self._held = self._held, {}
        for acquisition in self._scanner.scan():
            try:
                signature = acquisition.signature(self._root)
            except OSError as error:
                self._cannot_read(acquisition.name, error)
                continue
            sighting = before.get(acquisition.name)
            if not sighting or (sighting.acquisition, sighting.signature) != (
                acquisition,
                signature,
            ):
                due = time.monotonic() + self._rules.settle_seconds
                sighting = _Sighting(acquisition, signature, due)
            self._seen[acquisition.name] = sighting

    def _unsent(self) -> list[_Sighting]:
        """A file that changes while its job runs waits for that job's end."""
        entries = ((self._ledger.get(name), name, seen) for name, seen in self._seen.items())
        return [
            sighting
            for entry, name, sighting in entries
            if entry.signature != sighting.signature
            and entry.stage != "sent"
            and name not in self._held
        ]

    def _unfinished(self) -> list[str]:
        return [name for name, entry in self._ledger.entries.items() if entry.stage == "sent"]

    def _try_to_send(self, sighting: _Sighting) -> None:
        name = sighting.acquisition.name
        try:
            if lacking := self._lacking(sighting.acquisition):
                self._hold(name, lacking)
            elif parcel := self._pack(sighting):
                self._send(sighting, parcel)
        except (FileChangedError, FileNotFoundError):
            sighting.due = time.monotonic() + self._rules.settle_seconds
        except OSError as error:
            self._cannot_read(name, error)
        except ServiceError as error:
            if error.status == 413 or (error.status == 422 and str(error).startswith("metadata")):
                self._refuse(name, sighting.signature, str(error))
                return
            sighting.failures += 1  # the others go first, in case this one is the cause
            sighting.due = time.monotonic() + pause_after(sighting.failures, error)
            raise

    def _lacking(self, acquisition: Acquisition) -> str | None:
        if acquisition.lacks:
            return f"it lacks {acquisition.lacks}"
        if not all((self._root / file).stat().st_size for file in acquisition.files):
            return "it is empty"
        if self._rules.require_sidecar and not acquisition.sidecars + acquisition.shared_sidecars:
            return "it lacks its sidecar"
        if self._rules.patterns and self._path_metadata(acquisition.name) is None:
            return "its path fits no --pattern"
        return None

    def _path_metadata(self, name: str) -> dict[str, str] | None:
        readings = (pattern.read(name) for pattern in self._rules.patterns)
        return next((fields for fields in readings if fields is not None), None)

    def _pack(self, sighting: _Sighting) -> Parcel | None:
        found, choices = sighting.acquisition, self._rules.choices
        metadata = dict(choices.metadata or {}) | (self._path_metadata(found.name) or {})
        files = {file: self._root / file for file in found.files}
        try:
            metadata |= read_objects(self._root / f for f in found.shared_sidecars + found.sidecars)
            parcel = Parcel(found.name, files, replace(choices, metadata=metadata))
        except InputError as error:
            self._hold(found.name, str(error).rstrip("."))
            return None
        if found.signature(self._root) != sighting.signature:
            raise FileChangedError
        return parcel

    def _send(self, sighting: _Sighting, parcel: Parcel) -> None:
        name = sighting.acquisition.name
        entry = replace(self._ledger.get(name), signature=sighting.signature)
        if entry.stage == "done" and entry.key == parcel.key:  # only its date has changed
            self._ledger.put(name, entry)
            return
        key = f"{parcel.key}-{entry.failures}" if entry.failures else parcel.key
        job = self._client._send(parcel, key)
        self._service_failures = 0
        self._ledger.put(name, replace(entry, stage="sent", key=parcel.key, job_id=job.id))
        again = " again, because it has changed" if entry.stage == "done" else ""
        log.info("%s was sent%s: %s", name, again, job.id)

    def _follow_jobs(self) -> None:
        running = 0
        for name in self._unfinished():
            entry = self._ledger.get(name)
            try:
                job = self._client.job(entry.job_id)
            except ServiceError as error:
                if error.status != 404:
                    raise
                log.warning("%s is due again: the service does not know %s", name, entry.job_id)
                self._ledger.put(name, Entry(failures=entry.failures))
                continue
            self._service_failures = 0
            if job.ended:
                self._conclude(name, entry, job)
            elif (running := running + 1) == _UNFINISHED_ASKED:
                return

    def _conclude(self, name: str, entry: Entry, job: Job) -> None:
        reason = "\n".join([*job.faults, f"({job.id})"])
        if job.error and job.error.cause in ("input", "limit"):
            self._refuse(name, entry.signature, reason)
            return
        if job.faults:
            self.faults += 1
            log.error("%s: %s", name, reason.replace("\n", " "))
            self._refusals.explain(name, reason)
        else:
            log.info("%s is done: %s", name, job.id)
        failed = replace(entry, stage="failed", failures=entry.failures + 1)
        self._ledger.put(name, failed if job.error else replace(entry, stage="done"))

    def _refuse(self, name: str, signature: str, reason: str) -> None:
        """The verdict is on the bytes that were sent, so a file that has changed since stays."""
        log.error("%s was refused: %s", name, reason.replace("\n", " "))
        self.faults += 1
        found = self._seen[name].acquisition if name in self._seen else None
        if found and signature_if_there(found, self._root) != signature:
            found = None
        if not found or not self._rules.move_refused:
            self._refusals.explain(name, reason)
        elif self._refusals.set_aside(found, reason):
            found = None
            del self._seen[name]
        failures = self._ledger.get(name).failures + 1
        self._ledger.put(name, Entry(signature if found else "", "refused", failures=failures))

    def _cannot_read(self, name: str, error: OSError) -> None:
        self._hold(name, f"it cannot be read ({error.strerror})")

    def _hold(self, name: str, why: str) -> None:
        """Said once, and not at every scan."""
        if self._held_before.get(name) != why:
            log.warning("%s waits: %s", name, why)
        self._held[name] = why
