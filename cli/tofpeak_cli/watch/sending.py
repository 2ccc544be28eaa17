"""Send a file that is ready, unless the service has its content already."""

import logging
from collections.abc import Container
from dataclasses import replace

from tofpeak_cli.client import Client
from tofpeak_cli.client.parcels import Parcel
from tofpeak_cli.watch.history import History, describe
from tofpeak_cli.watch.ledger import Content, Entry, Ledger

log = logging.getLogger(__name__)


class Sender:
    """`present` holds the names that are in the folder now."""

    def __init__(self, client: Client, ledger: Ledger, present: Container[str]) -> None:
        self._client, self._ledger = client, ledger
        self._history = History(client, ledger, present)

    def send(self, name: str, signature: str, parcel: Parcel) -> None:
        """The ledger stays as it is if the file must wait for the job of an earlier one."""
        before, content = self._ledger.get(name), describe(name, signature, parcel)
        entry = replace(before, signature=signature, key=parcel.key)
        if before.stage == "done" and before.key == parcel.key:  # only its date has changed
            self._ledger.put(name, entry)
        elif earlier := self._history.predecessor(content, parcel):
            if not self._is_running(earlier):
                parcel.query["supersedes"] = earlier.job_id
                self._post(entry, content, parcel, f" again, to supersede {earlier.job_id}")
        elif twin := self._history.twin(content, signature):
            if not self._is_running(twin):
                self._recognise(entry, content, twin)
        elif job_id := self._history.job_on_service(parcel):
            self._ledger.put_content(replace(content, job_id=job_id))
            self._ledger.put(name, replace(entry, stage="done", job_id=job_id))
            log.info("%s is on the service already: %s", name, job_id)
        else:
            anew = " again, because it has changed" if before.stage == "done" else ""
            self._post(entry, content, parcel, anew)

    def _post(self, entry: Entry, content: Content, parcel: Parcel, remark: str) -> None:
        key = f"{parcel.key}-{entry.failures}" if entry.failures else parcel.key
        job = self._client._send(parcel, key)
        self._ledger.put_content(replace(content, job_id=job.id))
        self._ledger.put(content.name, replace(entry, stage="sent", job_id=job.id))
        log.info("%s was sent%s: %s", content.name, remark, job.id)

    def _recognise(self, entry: Entry, content: Content, twin: Content) -> None:
        if self._history.has_moved(twin, entry.signature):
            self._history.follow_move(twin, content)
        self._ledger.put(content.name, replace(entry, stage="done", job_id=twin.job_id))
        log.info("%s was sent before, as %s: %s", content.name, twin.name, twin.job_id)

    def _is_running(self, content: Content) -> bool:
        return self._ledger.get(content.name).stage == "sent"
