"""The loop: scan the folder, send what has settled, and follow each job to its end."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from tofpeak.types.errors import InputError
from tofpeak_cli.client import Client, Job, ServiceError
from tofpeak_cli.client.connection import pause_after
from tofpeak_cli.client.parcels import Parcel
from tofpeak_cli.errors import FileChangedError
from tofpeak_cli.sidecars import read_objects
from tofpeak_cli.watch.folder import Folder, Sighting
from tofpeak_cli.watch.ledger import Entry, Ledger
from tofpeak_cli.watch.refusals import Refusals
from tofpeak_cli.watch.rules import Rules
from tofpeak_cli.watch.scanning import signature_if_there
from tofpeak_cli.watch.sending import Sender

_SCAN_SECONDS = (0.05, 1.0)  # half the settling time, within these bounds
_REST_PER_SCAN = 4  # so that a huge folder takes at most a fifth of one core
_SENDING_SECONDS = 10  # then the jobs get their turn
_UNFINISHED_ASKED = 8  # jobs end roughly in order, so asking after thousands would be waste

log = logging.getLogger(__name__)


class Watcher:
    def __init__(self, root: Path, client: Client, ledger: Ledger, rules: Rules) -> None:
        self.faults = 0
        self._root, self._client, self._ledger, self._rules = root, client, ledger, rules
        self._folder = Folder(root, ledger, rules)
        self._refusals = Refusals(root, rules.refused_dir)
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
            if once and not self._folder.unsent() and not self._unfinished():
                self.faults += len(self._folder.held)
                return
            time.sleep(rest)

    def _step(self) -> float:
        """Returns the seconds to rest."""
        started = time.monotonic()
        self._refusals.bring_back_changed()
        self._folder.scan(time.monotonic)
        scanned = time.monotonic()
        self._follow_jobs()
        self._folder.pass_over_other_files(scanned)
        for sighting in sorted(self._folder.unsent(), key=lambda sighting: sighting.due):
            if sighting.due > scanned:
                break
            if time.monotonic() > scanned + _SENDING_SECONDS:
                return 0
            self._try_to_send(sighting)
        shortest, longest = _SCAN_SECONDS
        usual = min(max(self._rules.settle_seconds / 2, shortest), longest)
        return max(usual, _REST_PER_SCAN * (scanned - started))

    def _unfinished(self) -> list[str]:
        return [name for name, entry in self._ledger.entries.items() if entry.stage == "sent"]

    def _try_to_send(self, sighting: Sighting) -> None:
        name = sighting.acquisition.name
        try:
            if why := self._folder.why_it_waits(sighting, time.monotonic()):
                self._folder.hold(name, why)
            elif parcel := self._pack(sighting):
                Sender(self._client, self._ledger, self._folder.seen).send(
                    name, sighting.signature, parcel
                )
                self._service_failures = 0
        except (FileChangedError, FileNotFoundError):
            sighting.due = time.monotonic() + self._rules.settle_seconds
        except OSError as error:
            self._folder.cannot_read(name, error)
        except ServiceError as error:
            if error.status == 413 or (error.status == 422 and str(error).startswith("metadata")):
                self._refuse(name, sighting.signature, str(error))
                return
            sighting.failures += 1  # the others go first, in case this one is the cause
            sighting.due = time.monotonic() + pause_after(sighting.failures, error)
            raise

    def _pack(self, sighting: Sighting) -> Parcel | None:
        found, choices = sighting.acquisition, self._rules.choices
        metadata = dict(choices.metadata or {}) | (self._rules.path_metadata(found.name) or {})
        files = {file: self._root / file for file in found.files}
        try:
            metadata |= read_objects(self._root / f for f in found.shared_sidecars + found.sidecars)
            parcel = Parcel(found.name, files, replace(choices, metadata=metadata))
        except InputError as error:
            self._folder.hold(found.name, str(error).rstrip("."))
            return None
        if found.signature(self._root) != sighting.signature:
            raise FileChangedError
        return parcel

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
                self._ledger.forget_content(entry.job_id)
                self._ledger.put(name, Entry(failures=entry.failures))
                continue
            self._service_failures = 0
            if job.ended:
                self._conclude(name, entry, job)
            elif (running := running + 1) == _UNFINISHED_ASKED:
                return

    def _conclude(self, name: str, entry: Entry, job: Job) -> None:
        reason = "\n".join([*job.faults, f"({job.id})"])
        if job.status != "succeeded":
            self._ledger.forget_content(job.id)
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
        found = self._folder.seen[name].acquisition if name in self._folder.seen else None
        if found and signature_if_there(found, self._root) != signature:
            found = None
        if not found or not self._folder.may_move(found):
            self._refusals.explain(name, reason)
        elif self._refusals.set_aside(found, reason):
            found = None
            del self._folder.seen[name]
        failures = self._ledger.get(name).failures + 1
        self._ledger.put(name, Entry(signature if found else "", "refused", failures=failures))
