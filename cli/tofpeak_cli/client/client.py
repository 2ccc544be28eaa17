"""The client's calls."""

import json
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx

from tofpeak_cli.client.connection import Connection
from tofpeak_cli.client.files import gather
from tofpeak_cli.client.parcels import Choices, Form, Parcel, Progress
from tofpeak_cli.client.replies import Job, PeakList, Reply
from tofpeak_cli.errors import ServiceError

Parsed = TypeVar("Parsed", bound=Reply)

_WAIT_SECONDS = 1  # short, because Ctrl-C does not interrupt a waiting socket on Windows
_LEAST_POLL_SECONDS = 0.2  # in case a proxy drops the Prefer header


class Client:
    """One service and one key, by default those in TOFPEAK_URL and TOFPEAK_API_KEY.

    A call is repeated through outages for `retry_seconds`, and never starts its work twice.
    A refusal raises `ServiceError`. A job that fails does not: look at its `faults`.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, *, retry_seconds: float = 30
    ) -> None:
        url = url or os.environ.get("TOFPEAK_URL", "")
        key = key or os.environ.get("TOFPEAK_API_KEY", "")
        self._connection = Connection(url, key, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def upload(
        self,
        path: str | os.PathLike[str],
        *,
        metadata: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        options: Mapping[str, Any] | None = None,
        preset: str | None = None,
        image: bool = False,
        again: bool = False,
        progress: Progress | None = None,
    ) -> Job:
        """Send a file or a folder, and return its job without waiting for it.

        imzML (with its .ibd), .bif6 and .grd are known to be images; for any other, say `image`.
        `settings` and `preset` apply to spectra only. A repeat of an earlier upload gives that
        upload's job, unless `again` is set. `progress` is told the share sent, from 0 to 1.
        """
        parcel = Parcel(*gather(Path(path)), Choices(metadata, settings, options, preset, image))
        return self._send(parcel, uuid.uuid4().hex if again else parcel.key, progress)

    def submit(self, spec: Mapping[str, Any]) -> Job:
        """Start a job of any kind, such as `{"kind": "pick", "spectrum_ids": [...]}`."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        return self._start("/v1/jobs", json=dict(spec), headers=headers)

    def job(self, job_id: str) -> Job:
        return self._call(Job, "GET", f"/v1/jobs/{_segment(job_id)}")

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> Job:
        """The job once it has ended, in whatever way. `TimeoutError` leaves it running."""
        path, headers = f"/v1/jobs/{_segment(job_id)}", {"Prefer": f"wait={_WAIT_SECONDS}"}
        started = time.monotonic()
        while True:
            asked = time.monotonic()
            job = self._call(Job, "GET", path, headers=headers)
            if progress:
                progress(job.progress)
            if job.ended:
                return job
            if timeout is not None and time.monotonic() - started >= timeout:
                raise TimeoutError(f"{job.id} is still {job.status} after {timeout:g} s.")
            time.sleep(max(0, asked + _LEAST_POLL_SECONDS - time.monotonic()))

    def cancel(self, job_id: str) -> Job:
        return self._call(Job, "POST", f"/v1/jobs/{_segment(job_id)}/cancel")

    def peaks(self, spectrum_id: str) -> PeakList:
        """A spectrum's latest peak list."""
        return self._call(PeakList, "GET", f"/v1/spectra/{_segment(spectrum_id)}/peaks")

    def get(self, path: str, /, **query: Any) -> dict[str, Any]:
        """The JSON of any route, such as `/v1/models/ID`. A mapping in the query goes as JSON."""
        return self._call(Reply, "GET", _with_query(path, query)).model_dump()

    def items(self, path: str, /, **query: Any) -> Iterator[dict[str, Any]]:
        """Every item of any list, such as `/v1/spectra`. Pages are fetched as they are needed."""
        while True:
            page = self.get(path, **query)
            yield from page["items"]
            if not page["items"] or not page.get("next"):
                return
            query["cursor"] = page["next"]

    def get_bytes(self, path: str, /, **query: Any) -> bytes:
        """The body of a route that does not answer in JSON: an export, a picture or a file."""
        return self._connection.request("GET", _with_query(path, query)).content

    def _send(self, parcel: Parcel, key: str, progress: Progress | None = None) -> Job:
        """Also for the watcher, which chooses files and keys itself. It is not public."""
        form = Form(parcel, progress)
        headers = form.headers | {"Idempotency-Key": key}
        path = _with_query(parcel.route, parcel.query)
        return self._start(path, content=form, headers=headers)

    def _change_metadata(self, spectrum_id: str, change: Mapping[str, Any]) -> None:
        self._call(
            Reply, "PATCH", f"/v1/spectra/{_segment(spectrum_id)}", json={"metadata": change}
        )

    def _start(self, path: str, **arguments: Any) -> Job:
        reply = self._connection.request("POST", path, **arguments)
        replayed = reply.headers.get("Idempotent-Replayed") == "true"
        return _parse(Job, reply).model_copy(update={"replayed": replayed})

    def _call(self, kind: type[Parsed], method: str, path: str, **arguments: Any) -> Parsed:
        return _parse(kind, self._connection.request(method, path, **arguments))


def _parse(kind: type[Parsed], reply: httpx.Response) -> Parsed:
    try:
        return kind.model_validate_json(reply.content)
    except ValueError:
        message = f"The answer to {reply.url.path} is not tofpeak's JSON. Check the URL."
        raise ServiceError(message, reply.status_code) from None


def _segment(id_: str) -> str:
    return quote(id_, safe="")


def _with_query(path: str, query: Mapping[str, Any]) -> str:
    given = {
        name: json.dumps(dict(value)) if isinstance(value, Mapping) else value
        for name, value in query.items()
        if value is not None
    }
    return str(httpx.URL(path).copy_merge_params(given)) if given else path
