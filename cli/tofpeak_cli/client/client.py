"""The client's calls."""

import os
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from tofpeak_cli.client.connection import Connection
from tofpeak_cli.client.files import gather
from tofpeak_cli.client.parcels import Choices, Form, Parcel, Progress, as_texts
from tofpeak_cli.client.replies import (
    DeletionFeed,
    Job,
    JobFeed,
    Peak,
    PeakList,
    Reply,
    Spectrum,
    Stored,
    Table,
)
from tofpeak_cli.client.resources.collection import Collection, CsvCollection
from tofpeak_cli.client.resources.configuration import Keys, Presets, Webhooks
from tofpeak_cli.client.resources.images import Images, Maps
from tofpeak_cli.client.resources.spectra import PeakLists, Spectra, Uploads
from tofpeak_cli.client.resources.studies import Predictions, Tables
from tofpeak_cli.client.routes import Route, parse
from tofpeak_cli.errors import ServiceError

_WAIT_SECONDS = 1  # short, because Ctrl-C does not interrupt a waiting socket on Windows
_LEAST_POLL_SECONDS = 0.2  # in case a proxy drops the Prefer header


class Client:
    """One service and one key, by default those in TOFPEAK_URL and TOFPEAK_API_KEY.

    A call is repeated through outages for `retry_seconds`, and never starts its work twice.
    Deleting, and making a key or a webhook, are not repeated. A refusal raises `ServiceError`.
    A job that fails does not: look at its `faults`. HTTPS trusts the system's certificate store.

    What is stored is reached by its collection, as in `client.tables.list(search="plate 7")`.
    Further keyword arguments are the route's query parameters, which `/docs` describes.
    """

    uploads: Uploads
    jobs: CsvCollection[Job]
    spectra: Spectra
    peak_lists: PeakLists
    calibrations: Collection[Stored, Stored]
    tables: Tables
    explorations: Collection[Stored, Stored]
    comparisons: CsvCollection[Stored]
    models: Collection[Stored, Stored]
    """Trained models and libraries."""
    predictions: Predictions
    images: Images
    factorizations: Maps[Literal["scores", "residual"]]
    segmentations: Maps[Literal["labels", "confidence"]]
    presets: Presets
    webhooks: Webhooks
    """For an admin key."""
    keys: Keys
    """For an admin key."""

    def __init__(
        self, url: str | None = None, key: str | None = None, *, retry_seconds: float = 30
    ) -> None:
        url = url or os.environ.get("TOFPEAK_URL", "")
        key = key or os.environ.get("TOFPEAK_API_KEY", "")
        self._connection = Connection(url, key, retry_seconds)
        self._api = api = Route(self._connection, "/v1")
        self.uploads = Uploads(api / "uploads", Stored, Stored)
        self.jobs = CsvCollection(api / "jobs", Job, Job)
        self.spectra = Spectra(api / "spectra", Spectrum, Spectrum)
        self.peak_lists = PeakLists(api / "peak-lists", Stored, PeakList)
        self.calibrations = Collection(api / "calibrations", Stored, Stored)
        self.tables = Tables(api / "tables", Stored, Table)
        self.explorations = Collection(api / "explorations", Stored, Stored)
        self.comparisons = CsvCollection(api / "comparisons", Stored, Stored)
        self.models = Collection(api / "models", Stored, Stored)
        self.predictions = Predictions(api / "predictions", Stored, Stored)
        self.images = Images(api / "images", Stored, Stored)
        self.factorizations = Maps(api / "factorizations", Stored, Stored)
        self.segmentations = Maps(api / "segmentations", Stored, Stored)
        self.presets = Presets(api / "presets")
        self.webhooks = Webhooks(api / "webhooks", Stored, Stored)
        self.keys = Keys(api / "keys", Stored, Stored)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections, as leaving a `with` block does."""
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
        **parameters: Any,
    ) -> Job:
        """Send a file or a folder, and return its job without waiting for it.

        imzML (with its .ibd), .bif6 and .grd are known to be images; for any other, say `image`.
        `settings` and `preset` apply to spectra only. A repeat of an earlier upload gives that
        upload's job, unless `again` is set. `progress` is told the share sent, from 0 to 1.
        `parameters` are `name`, and for spectra `calibrate`, `calibration_id`, `calibration_by`,
        `assign`, `model_id` and `supersedes`.
        """
        choices = Choices(metadata, settings, options, preset, image, parameters)
        parcel = Parcel(*gather(Path(path)), choices)
        return self._send(parcel, uuid.uuid4().hex if again else parcel.key, progress)

    def upload_sheet(self, path: str | os.PathLike[str], **parameters: Any) -> Job:
        """Send a CSV sample sheet, whose job gives each row's cells to the spectrum that it names.

        `job_id`, `spectrum_ids` or `metadata` narrows the spectra, and `key` is the column that
        names them. A `job_id` need not have ended.
        """
        query = as_texts({"filename": Path(path).name} | parameters)
        route = (self._api / "sample-sheets").given(query)
        return _start(route, uuid.uuid4().hex, content=Path(path).read_bytes())

    def submit(self, spec: Mapping[str, Any]) -> Job:
        """Start a job of any kind, such as `{"kind": "pick", "spectrum_ids": [...]}`.

        A job's id may stand for what it makes, even before it has run: `"table_id": aligning.id`.
        """
        return _start(self._api / "jobs", uuid.uuid4().hex, json=dict(spec))

    def job(self, job_id: str) -> Job:
        """The job as it is now."""
        return self.jobs.get(job_id)

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> Job:
        """The job once it has ended, in whatever way. `TimeoutError` leaves it running."""
        route, headers = self._api / "jobs" / job_id, {"Prefer": f"wait={_WAIT_SECONDS}"}
        started = time.monotonic()
        while True:
            asked = time.monotonic()
            job = route.call(Job, "GET", headers=headers)
            if progress:
                progress(job.progress)
            if job.ended:
                return job
            if timeout is not None and time.monotonic() - started >= timeout:
                raise TimeoutError(f"{job.id} is still {job.status} after {timeout:g} s.")
            time.sleep(max(0, asked + _LEAST_POLL_SECONDS - time.monotonic()))

    def cancel(self, job_id: str) -> Job:
        """Stop a queued or running job. Nothing that it made is kept."""
        return (self._api / "jobs" / job_id / "cancel").call(Job, "POST")

    def peaks(self, spectrum_id: str) -> PeakList:
        """A spectrum's current peak list."""
        return (self._api / "spectra" / spectrum_id / "peaks").read(PeakList)

    def find_peaks(self, *, limit: int | None = None, **search: Any) -> list[Peak]:
        """Peaks across spectra, by `mz` with `ppm` or `da`, or by `formula`.

        Each has its `spectrum_id` and `spectrum_name`. The filters of spectra apply too.
        """
        return (self._api / "peaks").given(search).collect(Peak, limit)

    def export_peaks(self, **search: Any) -> bytes:
        """The same search as CSV."""
        return (self._api / "peaks" / "export").given(search).content()

    def feed(self, cursor: str | None = None, *, limit: int | None = None) -> JobFeed:
        """The jobs that have ended since `cursor`, each once. Keep `next` for the next call."""
        return (self._api / "feed").given({"cursor": cursor, "limit": limit}).read(JobFeed)

    def deletions(self, cursor: str | None = None, *, limit: int | None = None) -> DeletionFeed:
        """What was deleted since `cursor`, in the same way."""
        query = {"cursor": cursor, "limit": limit}
        return (self._api / "deletions").given(query).read(DeletionFeed)

    def is_alive(self) -> bool:
        """Whether the service answers at all."""
        return self._answers("/healthz")

    def is_ready(self) -> bool:
        """Whether a job would run now."""
        return self._answers("/readyz")

    def get(self, path: str, /, **query: Any) -> dict[str, Any]:
        """The JSON of any route, such as `/v1/models/ID`. A mapping in the query goes as JSON."""
        return Route(self._connection, path).given(query).read(Reply).model_dump()

    def items(self, path: str, /, **query: Any) -> Iterator[dict[str, Any]]:
        """Every item of any list, such as `/v1/spectra`. Pages are fetched as they are needed."""
        return Route(self._connection, path).given(query).items()

    def get_bytes(self, path: str, /, **query: Any) -> bytes:
        """The body of a route that does not answer in JSON: an export, a picture or a file."""
        return Route(self._connection, path).given(query).content()

    def _send(self, parcel: Parcel, key: str, progress: Progress | None = None) -> Job:
        """Also for the watcher, which chooses files and keys itself. It is not public."""
        form, route = Form(parcel, progress), Route(self._connection, parcel.route)
        return _start(route.given(parcel.query), key, form.headers, content=form)

    def _answers(self, path: str) -> bool:
        try:
            Route(self._connection, path).call(Reply, "GET", repeatable=False)
        except ServiceError:
            return False
        return True


def _start(route: Route, key: str, headers: Mapping[str, str] | None = None, **body: Any) -> Job:
    reply = route.request("POST", headers={**(headers or {}), "Idempotency-Key": key}, **body)
    replayed = reply.headers.get("Idempotent-Replayed") == "true"
    return parse(Job, reply).model_copy(update={"replayed": replayed})
