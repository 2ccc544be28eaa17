"""How a file stands to those sent before: the same under another name, or one that has grown."""

import hashlib
import json
import logging
from collections.abc import Container
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from tofpeak_cli.client import Client, Job, ServiceError
from tofpeak_cli.client.parcels import Parcel
from tofpeak_cli.watch.ledger import Content, Ledger
from tofpeak_cli.watch.scanning import stamp_of

log = logging.getLogger(__name__)


class History:
    """`present` holds the names that are in the folder now."""

    def __init__(self, client: Client, ledger: Ledger, present: Container[str]) -> None:
        self._client, self._ledger, self._present = client, ledger, present

    def predecessor(self, new: Content, parcel: Parcel) -> Content | None:
        """What was sent of this file before it grew, or before its metadata changed.

        A file with other content under an old name has none: some instruments reuse a name.
        """
        moved = (old for old in self._ledger.contents(inode=new.inode) if self._is_gone(old))
        old = next(self._ledger.contents(name=new.name), None) or next(moved, None)
        if old is None or parcel.route != "/v1/spectra":
            return None
        if old.digest == new.digest and (old.request == new.request or old.name != new.name):
            return None
        continues = parcel.begins_with(old.main_size, old.main_sha256)
        return old if continues and self._job(old.job_id) else None

    def twin(self, new: Content, signature: str) -> Content | None:
        """The same bytes, either sent with the same metadata or since moved here."""
        twins = [
            *self._ledger.contents(digest=new.digest),
            *self._ledger.contents(digest=signature),
        ]
        moved = (old for old in twins if self.has_moved(old, signature))
        return next(moved, None) or next((old for old in twins if old.request == new.request), None)

    def has_moved(self, old: Content, signature: str) -> bool:
        """Two blanks can have the same bytes, but only a file that was moved keeps its date."""
        before = stamp_of(self._ledger.get(old.name).signature)
        return self._is_gone(old) and before.modified == stamp_of(signature).modified

    def follow_move(self, old: Content, new: Content) -> None:
        """The spectra get the metadata that the new path gives."""
        before, now = json.loads(old.metadata), json.loads(new.metadata)
        change = {key: value for key, value in now.items() if before.get(key) != value}
        job = self._job(old.job_id) if change else None
        for spectrum_id in _spectra_of(job) if job else ():
            try:
                self._client.spectra.label(spectrum_id, change)
            except ServiceError as error:
                if error.status not in (404, 422):
                    raise
                log.warning("%s keeps its metadata: %s", spectrum_id, error)
        self._ledger.forget(old.name)
        self._ledger.put_content(replace(new, job_id=old.job_id))

    def job_on_service(self, parcel: Parcel) -> str | None:
        """For what the ledger has lost: a job that stored this file, in whichever folder it was."""
        name = PurePosixPath(parcel.query["filename"]).name
        try:
            spectra = self._client.get("/v1/spectra", sha256=parcel.sha256)["items"]
        except ServiceError as error:
            if error.status not in (404, 422):  # an earlier release has no such filter
                raise
            return None
        namesakes = (s for s in spectra if PurePosixPath(s["upload"]["filename"]).name == name)
        jobs = map(self._job, dict.fromkeys(spectrum["job_id"] for spectrum in namesakes))
        return next((job.id for job in jobs if job and _asked_the_same(job, parcel)), None)

    def _is_gone(self, old: Content) -> bool:
        return old.name not in self._present

    def _job(self, job_id: str) -> Job | None:
        """None if the service has lost it, as after a restore."""
        try:
            return self._client.job(job_id)
        except ServiceError as error:
            if error.status != 404:
                raise
            return None


def describe(name: str, signature: str, parcel: Parcel) -> Content:
    """All but the job, which there is none of yet."""
    request = json.dumps([parcel.route, parcel.query.get("preset"), parcel.fields], sort_keys=True)
    return Content(
        job_id="",
        name=name,
        inode=stamp_of(signature).inode,
        digest=" ".join(sorted(parcel.sha256s.values())),
        request=hashlib.sha256(request.encode()).hexdigest(),
        metadata=parcel.fields.get("metadata", "{}"),
        main_size=parcel.sizes[parcel.main],
        main_sha256=parcel.sha256s[parcel.main],
    )


def _spectra_of(job: Job) -> list[str]:
    """An image's metadata is that of its total spectrum."""
    result = job.result or {}
    return result.get("spectrum_ids") or list(filter(None, [result.get("spectrum_id")]))


def _asked_the_same(job: Job, parcel: Parcel) -> bool:
    """A spec also holds the defaults of its settings and options."""
    spec: dict[str, Any] = getattr(job, "spec", {})
    given = {name: json.loads(text) for name, text in parcel.fields.items()}
    return spec.get("metadata") == given.pop("metadata", {}) and all(
        value.items() <= (spec.get(name) or {}).items() for name, value in given.items()
    )
